"""PITCH and ITCH tell the time by the wall clock in New York."""

from datetime import datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

from openbell.engine.vocabulary.terms import SECOND_NS

DAY_NS = 86_400 * SECOND_NS


@lru_cache(maxsize=1)
def second_of_day(unix_seconds: int) -> int:
    wall = datetime.fromtimestamp(unix_seconds, ZoneInfo("America/New_York"))
    return wall.hour * 3600 + wall.minute * 60 + wall.second


def age_ns(time_of_day_ns: int, now_ns: int) -> int:
    """How long ago the wall clock showed this time, within half a day either way."""
    now_of_day_ns = second_of_day(now_ns // SECOND_NS) * SECOND_NS + now_ns % SECOND_NS
    return (now_of_day_ns - time_of_day_ns + DAY_NS // 2) % DAY_NS - DAY_NS // 2
