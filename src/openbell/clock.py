"""Reading the machine's clocks, and writing venue time for people."""

import time
from datetime import UTC, datetime, timedelta

from openbell.wall_clock import WallClock

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
EARLIEST = datetime(2000, 1, 1, tzinfo=UTC)
LATEST = datetime(2099, 1, 1, tzinfo=UTC)  # nanoseconds have to fit 63 bits


def read_clock(clock: WallClock) -> None:
    clock.set(time.time_ns(), time.monotonic_ns())


def to_ns(moment: datetime) -> int:
    """Raises ValueError with the cause."""
    if moment.tzinfo is None:
        raise ValueError("needs a UTC offset, as in 2027-01-04T09:30:00-05:00")
    if not EARLIEST <= moment < LATEST:
        raise ValueError(f"must be in the years {EARLIEST.year} to {LATEST.year - 1}")
    return (moment - EPOCH) // timedelta(microseconds=1) * 1000


def format_time(time_ns: int) -> str:
    return (EPOCH + timedelta(microseconds=time_ns // 1000)).isoformat(timespec="microseconds")
