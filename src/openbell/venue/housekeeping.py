"""What a venue does ten times a second, whether or not anything arrives."""

import asyncio
import time
from collections.abc import Callable

from openbell.clock import read_clock
from openbell.engine.vocabulary.commands import Tick
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.venue.checkpoints import Checkpoints
from openbell.venue.sequencer import Sequencer

TICK_S = 0.1


class Housekeeping:
    def __init__(self, sequencer: Sequencer, checkpoints: Checkpoints, tick_connections: Callable[[], None]) -> None:
        self._sequencer = sequencer
        self._checkpoints = checkpoints
        self._tick_connections = tick_connections

    async def run(self) -> None:
        clock, counters = self._sequencer.clock, self._sequencer.counters
        while True:
            due_ns = time.monotonic_ns() + int(TICK_S * 1e9)
            await asyncio.sleep(TICK_S)
            read_clock(clock)
            counters.loop_lag_ns.observe(max(clock.monotonic_ns - due_ns, 0))
            self._tick_connections()
            self._sequencer.enforce_halts()
            self.mark_time(SECOND_NS)
            self._checkpoints.write_if_due()

    def mark_time(self, after_ns: int) -> None:
        """Quoting time leaves out the time that the venue was down, so the journal has to show when it was last up."""
        sequencer = self._sequencer
        context = sequencer.engine.context
        if context.appointments and sequencer.now_ns() - context.now_ns > after_ns:
            read_clock(sequencer.clock)
            sequencer.submit(Tick())
