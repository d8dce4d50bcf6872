"""`openbell`, with faults that a test turns on by making a file in the folder that FAULTS names."""

import errno
import os
import runpy
import time
from pathlib import Path

FOLDER = Path(os.environ["FAULTS"])
real_time_ns, real_sync = time.time_ns, getattr(os, "fdatasync", os.fsync)


def time_ns():
    return real_time_ns() - 60 * 10**9 * (FOLDER / "clock-back").exists()


def fdatasync(descriptor):
    if (FOLDER / "bad-sync").exists():
        raise OSError(errno.EIO, os.strerror(errno.EIO))
    real_sync(descriptor)


def plant_bugs(venue):
    """Compiled code cannot be patched, so the engine is made to raise by spoiling what it works on."""

    def spoil_fuses():
        for order in venue.engine.orders.owner("CLIENT1").by_id.values():
            if order.terms.cl_ord_id == "BAD-TIMER":
                order.terms.symbol = "GONE"

    def deliver(events, time_ns):
        for event in events:
            if isinstance(event, Reported) and (event.cl_ord_id, event.outcome) == ("BAD-REPORT", Outcome.EXPIRED):
                raise ValueError("a planted bug")
            if isinstance(event, Reported) and event.cl_ord_id.startswith("POISON"):
                raise ValueError("a planted bug")
        real_deliver(events, time_ns)
        spoil_fuses()

    real_deliver, venue.sequencer.deliver = venue.sequencer.deliver, deliver
    venue.engine.markets["BAD"] = object()
    spoil_fuses()


if __name__ == "__main__":
    time.time_ns, os.fdatasync = time_ns, fdatasync  # before the venue's modules take them

    from openbell.engine.vocabulary.events import Outcome, Reported
    from openbell.venue.wiring import Venue

    async def start(venue, real_start=Venue.start):
        await real_start(venue)
        if (FOLDER / "bugs").exists():
            plant_bugs(venue)

    Venue.start = start
    runpy.run_module("openbell", run_name="__main__")
