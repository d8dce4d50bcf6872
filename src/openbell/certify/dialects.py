"""Where the venue that a client was written for departs from standard FIX, in what the order cases send and expect."""

from dataclasses import dataclass
from string import ascii_uppercase, digits

_BASE_36 = digits + ascii_uppercase


@dataclass(frozen=True)
class Dialect:
    id_lengths: tuple[int, int] | None = None  # of an OrderID and an ExecID, if they are in base 36
    undoes_by_ucc: bool = False  # a bust or a correction is a TradeCancelCorrect, and no ExecutionReport
    reuses_ids: bool = False  # a ClOrdID need only differ from live ones, and a reduction may keep the order's
    has_done_for_day: bool = True

    def spell(self, number: int, is_order: bool) -> str:
        if self.id_lengths is None:
            return str(number)
        length = self.id_lengths[0 if is_order else 1]
        return "".join(_BASE_36[number // 36**place % 36] for place in reversed(range(length)))


STANDARD = Dialect()
DIALECTS = {"openbell": STANDARD, "cboe": Dialect((12, 9), undoes_by_ucc=True, reuses_ids=True, has_done_for_day=False)}
