# mypyc: compile
"""How order entry treats one session."""

from typing import final

from openbell.gateway.fix.outbox import SECOND_NS, Outbox


@final
class SessionPolicy:
    def __init__(self, outbox: Outbox) -> None:
        self.outbox = outbox
        self.min_qty_each = False
        self.copies: list[Outbox] = []  # the drop-copy sessions that get its execution reports too
        self.is_drop_copy = False
        self.max_per_second = 0
        self._spent_until_ns = 0

    def is_throttled(self, now_ns: int) -> bool:
        """A token bucket that holds one second's worth. A message that is refused costs nothing."""
        spent_until_ns = max(self._spent_until_ns, now_ns) + SECOND_NS // self.max_per_second
        if spent_until_ns - now_ns > SECOND_NS:
            return True
        self._spent_until_ns = spent_until_ns
        return False
