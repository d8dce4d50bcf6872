# mypyc: compile
"""The time that the hot path sees. `clock.read_clock` sets it, and is not compiled, so a simulation can stand in."""

from typing import final


@final
class WallClock:
    """Real time, as last read at the edge. Sessions never read a clock themselves."""

    def __init__(self) -> None:
        self.now_ns = 0
        self.monotonic_ns = 0

    def set(self, now_ns: int, monotonic_ns: int) -> None:
        self.now_ns, self.monotonic_ns = now_ns, monotonic_ns
