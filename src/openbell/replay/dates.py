"""A history's day, and times of day on it."""

import re
from contextlib import suppress
from datetime import date, datetime, time

from openbell.clock import EARLIEST, LATEST
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.venue.day.schedule import NEW_YORK

# As LOBSTER, most people, and Nasdaq's two kinds of day file write it.
_IN_NAMES = (
    (r"(?<!\d)(\d{4})[-_.](\d\d)[-_.](\d\d)(?!\d)", "%Y%m%d"),
    (r"(?<!\d)(20\d{6})(?!\d)", "%Y%m%d"),
    (r"(?<!\d)(\d{4}20\d\d)(?!\d)", "%m%d%Y"),
    (r"^S(\d{6})(?!\d)", "%m%d%y"),
)
_TIME = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9])(?:\.([0-9]{1,9}))?)?")


def is_in_range(day: date) -> bool:
    return EARLIEST.year <= day.year < LATEST.year


def date_in(name: str) -> date | None:
    for pattern, layout in _IN_NAMES:
        for found in re.finditer(pattern, name):
            with suppress(ValueError):
                if is_in_range(day := datetime.strptime("".join(found.groups("")), layout).date()):
                    return day
    return None


def midnight_ns(day: date) -> int:
    """Counted back from noon, so that on the day the clocks change, trading hours are still the wall clock's."""
    return (int(datetime.combine(day, time(12), NEW_YORK).timestamp()) - 12 * 3600) * SECOND_NS


def read_time_of_day(text: str) -> int:
    """Nanoseconds after midnight. Raises ValueError."""
    found = _TIME.fullmatch(text.strip())
    if found is None:
        raise ValueError(f"{text[:40]!r} is not a New York time of day, such as 09:45, 15:59:30 or 09:30:00.25")
    hours, minutes, seconds, fraction = found.groups("0")
    return (int(hours) * 3600 + int(minutes) * 60 + int(seconds)) * SECOND_NS + int(fraction.ljust(9, "0"))
