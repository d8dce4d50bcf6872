"""When the loop is kept awake, on a clock that the test moves."""

import asyncio
from types import SimpleNamespace

import pytest

from openbell.venue import busy_poll


@pytest.mark.parametrize(
    ("period_us", "steps"),
    [
        (100, "batch 1000 idle, batch 1100 idle, batch 1300 idle"),
        (100, "batch 1000 idle, batch 1099 polls, wait 1198 polls, wait 1199 idle, batch 1200 idle"),
        (100, "batch 1000 idle, batch 1050 polls, batch 1140 polls, wait 1239 polls, wait 1240 idle"),
        (0, "batch 1000 idle, batch 1000 idle"),
    ],
)
async def test_it_polls_only_between_batches_that_come_close_together(monkeypatch, period_us, steps):
    machine = SimpleNamespace(now_us=0, yields=[])
    monkeypatch.setattr(busy_poll, "monotonic_ns", lambda: machine.now_us * 1000)
    monkeypatch.setattr(busy_poll.os, "sched_yield", lambda: machine.yields.append(machine.now_us))
    poll = busy_poll.BusyPoll(period_us)
    for what, time_us, state in map(str.split, steps.split(",")):
        machine.now_us, machine.yields = int(time_us), []
        if what == "batch":
            poll.extend()
        await asyncio.sleep(0)
        assert len(machine.yields) == (state == "polls"), time_us
