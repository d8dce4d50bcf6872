"""Which trading day it is, and what phase each market should be in. A pure function of the time."""

from bisect import bisect_right
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from openbell.config.options import read_time
from openbell.config.tables import Config
from openbell.engine.vocabulary.terms import SECOND_NS, Phase

NEW_YORK = ZoneInfo("America/New_York")
EARLY_CLOSE = timedelta(hours=3)  # 16:00 becomes 13:00, and 16:15 becomes 13:15
STOCKS = ""  # in place of an option class's root
_PHASES = {
    "global_queue": Phase.GLOBAL_QUEUING,
    "global_open": Phase.GLOBAL_OPEN,
    "global_close": Phase.QUEUING,
    "queue": Phase.QUEUING,
    "open": Phase.OPEN,
    "close": Phase.CLOSED,
}
_EXTENDED = {"queue": Phase.PRE_MARKET, "close": Phase.AFTER_HOURS}


def _to_ns(local: datetime) -> int:
    return int(local.replace(tzinfo=NEW_YORK).timestamp()) * SECOND_NS


def new_york_date(time_ns: int) -> date:
    return datetime.fromtimestamp(time_ns // SECOND_NS, NEW_YORK).date()


class Schedule:
    """One phase for ever. The day is New York's, and nothing ends with it but expired series and the quoting count."""

    ends_sessions = False

    def __init__(self, phase: Phase) -> None:
        self._phase = phase

    def day_at(self, time_ns: int) -> date:
        return new_york_date(time_ns)

    def day_before(self, day: date) -> date:
        return day - timedelta(days=1)

    def phase_at(self, root: str, time_ns: int) -> Phase:
        return self._phase

    def auction_times_ns(self, time_ns: int) -> tuple[int, int]:
        """When stocks open and close on this trading day, or zeros."""
        return 0, 0

    def next_change_ns(self, time_ns: int) -> int:
        return _to_ns(datetime.combine(self.day_at(time_ns) + timedelta(days=1), time()))


class UsSchedule(Schedule):
    """A trading day runs from the end of the one before, so a weekend belongs to its Monday."""

    ends_sessions = True

    def __init__(self, config: Config) -> None:
        import holidays  # slow to import, and only this schedule needs it

        self._hours = hours = config.hours
        self._holidays = holidays.financial_holidays("NYSE")
        self._early_closes = holidays.financial_holidays("NYSE", categories=("half_day",))
        self._end = read_time("end_of_day", hours.end_of_day)
        self._ends_after = timedelta(days=hours.ends_next_morning())
        stocks = {"queue": hours.stocks_queue, "open": hours.stocks_open, "close": hours.stocks_close}
        self._times = {STOCKS: stocks} | {
            option_class.root: option_class.times() for option_class in config.option_class
        }
        self._day: date | None = None
        self._timelines: dict[str, list[tuple[int, Phase]]] = {}

    def _is_trading_day(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self._holidays and day not in self._hours.holidays

    def _local_end(self, day: date) -> datetime:
        return datetime.combine(day + self._ends_after, self._end)

    def day_at(self, time_ns: int) -> date:
        day = new_york_date(time_ns) - self._ends_after
        while not self._is_trading_day(day) or _to_ns(self._local_end(day)) <= time_ns:
            day += timedelta(days=1)
        return day

    def day_before(self, day: date) -> date:
        day -= timedelta(days=1)
        return day if self._is_trading_day(day) else self.day_before(day)

    def _timeline(self, root: str, day: date) -> list[tuple[int, Phase]]:
        if day != self._day:
            self._day, self._timelines = day, {}
        if root not in self._timelines:
            began = self._local_end(day) - timedelta(days=1)
            early = day in self._early_closes or day in self._hours.early_closes
            phases = _PHASES | _EXTENDED if root == STOCKS and self._hours.extended else _PHASES
            steps: list[tuple[int, Phase]] = []
            for key, text in self._times[root].items():
                local = began + timedelta(seconds=self._hours.seconds_into_day(key, text, key == "close"))
                at_ns = _to_ns(local - EARLY_CLOSE if early and key == "close" else local)
                steps.append((max(at_ns, steps[-1][0] if steps else 0), phases[key]))
            self._timelines[root] = steps
        return self._timelines[root]

    def phase_at(self, root: str, time_ns: int) -> Phase:
        if root not in self._times:
            return Phase.CLOSED
        timeline = self._timeline(root, self.day_at(time_ns))
        passed = bisect_right(timeline, time_ns, key=lambda step: step[0])
        return timeline[passed - 1][1] if passed else Phase.CLOSED

    def auction_times_ns(self, time_ns: int) -> tuple[int, int]:
        _, (opens_ns, _), (closes_ns, _) = self._timeline(STOCKS, self.day_at(time_ns))
        return opens_ns, closes_ns

    def next_change_ns(self, time_ns: int) -> int:
        day = self.day_at(time_ns)
        changes = [at_ns for root in self._times for at_ns, _ in self._timeline(root, day) if at_ns > time_ns]
        return min([*changes, _to_ns(self._local_end(day))])


def schedule_for(config: Config) -> Schedule:
    if config.venue.schedule == "us":
        return UsSchedule(config)
    return Schedule(Phase.OPEN if config.venue.schedule == "always-open" else Phase.QUEUING)
