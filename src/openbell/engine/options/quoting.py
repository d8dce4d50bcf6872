"""How long one series has been open today, and how long each member has quoted it (rule O5)."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.stopwatch import Stopwatch, stopwatch_for

MAX_DAYS_TO_EXPIRY: Final = 270


def exclusion(adjusted: bool, quarterly: bool, added_today: bool, days_to_expiry: int) -> str:
    """Why a series does not count, if it does not."""
    if adjusted:
        return "adjusted series"
    if quarterly:
        return "quarterly series"
    if added_today:
        return "added intraday today"
    return f"expires in more than {MAX_DAYS_TO_EXPIRY} days" if days_to_expiry > MAX_DAYS_TO_EXPIRY else ""


@final
@mypyc_attr(acyclic=True)
class QuotingRecord:
    """Keeps its class's sums in step, so that reading a member's percentage never visits the series."""

    def __init__(self, option_class: OptionClass, excluded: str) -> None:
        self._class = option_class
        self.excluded = excluded
        self.open_time = Stopwatch()
        self.quoted_time: dict[str, Stopwatch] = {}

    def set_open(self, is_open: bool, now_ns: int) -> None:
        by = int(is_open) - self.open_time.running
        if by:
            self.open_time.change(by, now_ns)
            if not self.excluded:
                self._class.open_time.change(by, now_ns)

    def set_quoting(self, member: str, two_sided: bool, now_ns: int) -> None:
        stopwatch = self.quoted_time.get(member)
        by = int(two_sided and self.open_time.running > 0) - (0 if stopwatch is None else stopwatch.running)
        if by:
            stopwatch_for(self.quoted_time, member).change(by, now_ns)
            if not self.excluded:
                stopwatch_for(self._class.quoted_time, member).change(by, now_ns)

    def set_excluded(self, excluded: str, now_ns: int) -> None:
        """A mark applies to the whole day, so the time so far leaves the class's sums, or joins them."""
        sign = int(not excluded) - int(not self.excluded)
        self.excluded = excluded
        if sign:
            _move(self.open_time, self._class.open_time, sign, now_ns)
            for member, stopwatch in self.quoted_time.items():
                _move(stopwatch, stopwatch_for(self._class.quoted_time, member), sign, now_ns)


def _move(part: Stopwatch, whole: Stopwatch, sign: i64, now_ns: int) -> None:
    whole.change(sign * part.running, now_ns)
    whole.banked_ns += sign * part.read_ns(now_ns)
