# mypyc: compile
"""Limiting how much a session may do in a second."""

from typing import final

from openbell.engine.vocabulary.terms import SECOND_NS


@final
class RateLimit:
    """A token bucket that holds one second's worth. What is refused costs nothing."""

    def __init__(self, per_second: int) -> None:
        self.per_second = per_second
        self._spent_until_ns = 0

    def spend(self, amount: int, now_ns: int) -> bool:
        spent_until_ns = max(self._spent_until_ns, now_ns) + amount * SECOND_NS // self.per_second
        if spent_until_ns - now_ns > SECOND_NS:
            return False
        self._spent_until_ns = spent_until_ns
        return True
