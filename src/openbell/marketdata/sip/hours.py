"""SIAC sends test data down its production lines after End of Day, with Start of Day messages of its own."""

from calendar import FRIDAY
from datetime import datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo


class Hours(NamedTuple):
    first: time
    last: time
    at_weekends: bool = False


CQS_TESTS = Hours(time(20, 30), time(23), at_weekends=True)
OPRA_TESTS = Hours(time(18, 15), time(23))
OPRA_GLOBAL_TESTS = Hours(time(16, 30), time(18, 30))


def begins_day(tests: Hours, ended_s: int, block_s: int, is_start_of_day: bool) -> bool:
    """Whether a block that follows End of Day is the next day's. Start of Day is never resent, so it may be lost."""
    ended, block = (datetime.fromtimestamp(seconds, ZoneInfo("America/New_York")) for seconds in (ended_s, block_s))
    first, last, at_weekends = tests
    before_weekend = at_weekends and ended.weekday() == FRIDAY
    if before_weekend and (block.date() - ended.date()).days in (1, 2):
        return False
    if block.date() > ended.date():
        return True
    if block.date() == ended.date() and ended.time() < last < block.time() and not before_weekend:
        return True
    return is_start_of_day and not (block.date() == ended.date() and ended.time() < first <= block.time())
