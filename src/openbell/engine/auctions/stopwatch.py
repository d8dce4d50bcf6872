"""Adding up time."""

from typing import final

from mypy_extensions import mypyc_attr


@final
@mypyc_attr(acyclic=True)
class Stopwatch:
    """The time for which something has been so, or for several things, the sum of their times."""

    def __init__(self) -> None:
        self.running = 0
        self.since_ns = 0
        self.banked_ns = 0

    def read_ns(self, now_ns: int) -> int:
        return self.banked_ns + self.running * (now_ns - self.since_ns) if self.running else self.banked_ns

    def change(self, by: int, now_ns: int) -> None:
        self.banked_ns, self.since_ns = self.read_ns(now_ns), now_ns
        self.running += by

    def save(self) -> list[object]:
        return [self.running, self.since_ns, str(self.banked_ns)]  # a class's sum can pass 64 bits

    def load(self, running: int, since_ns: int, banked_ns: str) -> None:
        self.running, self.since_ns, self.banked_ns = running, since_ns, int(banked_ns)


def stopwatch_for(stopwatches: dict[str, Stopwatch], member: str) -> Stopwatch:
    stopwatch = stopwatches.get(member)
    if stopwatch is None:
        stopwatch = stopwatches[member] = Stopwatch()
    return stopwatch
