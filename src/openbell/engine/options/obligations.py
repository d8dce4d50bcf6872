"""A market maker's continuous quoting so far today (rule O5)."""

from dataclasses import dataclass

from openbell.engine.auctions.option_class import OptionClass
from openbell.engine.auctions.stopwatch import Stopwatch
from openbell.engine.lifecycle.context import Context
from openbell.engine.options.series import SeriesMarket


@dataclass
class Share:
    quoted_ns: int
    eligible_ns: int

    def percent(self) -> float:
        """A market maker with nothing to quote has missed nothing."""
        return 100 * self.quoted_ns / self.eligible_ns if self.eligible_ns else 100.0

    def meets(self, required_bps: int) -> bool:
        return self.quoted_ns * 10_000 >= self.eligible_ns * required_bps


def combined(shares: list[Share]) -> Share:
    """Seconds add up across classes, so a market maker need not quote every one."""
    return Share(sum([share.quoted_ns for share in shares]), sum([share.eligible_ns for share in shares]))


def _share(open_time: Stopwatch, quoted_time: dict[str, Stopwatch], member: str, now_ns: int) -> Share:
    quoted = quoted_time.get(member)
    return Share(0 if quoted is None else quoted.read_ns(now_ns), open_time.read_ns(now_ns))


def class_shares(context: Context, classes: dict[str, OptionClass], member: str, now_ns: int) -> dict[str, Share]:
    roots = [root for root in sorted(context.appointments.get(member, set())) if root in classes]
    uptime_ns = now_ns - context.down_ns
    return {root: _share(classes[root].open_time, classes[root].quoted_time, member, uptime_ns) for root in roots}


def series_share(series: SeriesMarket, member: str, now_ns: int) -> Share:
    """Whether or not the series counts."""
    return _share(series.quoting.open_time, series.quoting.quoted_time, member, now_ns - series.context.down_ns)
