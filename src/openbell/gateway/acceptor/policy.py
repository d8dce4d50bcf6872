# mypyc: compile
"""How order entry treats one session."""

from typing import final

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.session.outbox import Outbox


@final
class Allowance:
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


@final
class SessionPolicy:
    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self.min_qty_each = False
        self.copies: list[Outbox] = []  # the drop-copy sessions that get its execution reports too
        self.is_drop_copy = False
        self.throttle: Allowance | None = None
