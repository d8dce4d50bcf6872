"""The "us" schedule as a function of the time, and the listings that follow the day."""

from datetime import UTC, date, datetime

import msgspec
import pytest

from openbell.clock import to_ns
from openbell.config.tables import Config
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.venue.day.schedule import NEW_YORK, STOCKS, schedule_for

GLOBAL = {"root": "IDX", "global_queue": "20:00", "global_open": "20:15", "global_close": "09:25", "close": "16:15"}


def schedule(**hours):
    tables = {"venue": {"schedule": "us"}, "hours": hours, "option_class": [{"root": "XYZ"}, GLOBAL]}
    return schedule_for(msgspec.convert(tables, Config))


def changes(hours, root, start, end, zone=NEW_YORK):
    """Each change of phase or of trading day, found as the venue finds them."""
    now_ns, end_ns = (to_ns(datetime.fromisoformat(text).replace(tzinfo=zone)) for text in (start, end))
    found, day, phase = [], hours.day_at(now_ns), hours.phase_at(root, now_ns)
    while (now_ns := hours.next_change_ns(now_ns)) <= end_ns:
        assert (hours.day_at(now_ns - 1), hours.phase_at(root, now_ns - 1)) == (day, phase), "a change was missed"
        when = f"{datetime.fromtimestamp(now_ns // SECOND_NS, zone):%a %H:%M}"
        if day != (day := hours.day_at(now_ns)):
            found.append(f"{when} begins {day:%a}")
        if phase is not (phase := hours.phase_at(root, now_ns)):
            found.append(f"{when} {phase.name.lower()}")
    return ", ".join(found)


@pytest.mark.parametrize(
    ("root", "day"),
    [
        (STOCKS, "Mon 04:00 queuing, Mon 09:30 open, Mon 16:00 closed, Mon 20:00 begins Tue"),
        ("XYZ", "Mon 07:30 queuing, Mon 09:30 open, Mon 16:00 closed, Mon 20:00 begins Tue"),
        (
            "IDX",
            "Sun 20:00 global_queuing, Sun 20:15 global_open, Mon 09:25 queuing, Mon 09:30 open, Mon 16:15 closed, "
            "Mon 20:00 begins Tue, Mon 20:00 global_queuing",
        ),
    ],
)
@pytest.mark.parametrize("weekend", [("2027-01-09", "2027-01-11"), ("2027-03-13", "2027-03-15")])
def test_a_weekend_and_its_monday(root, day, weekend):
    assert changes(schedule(), root, weekend[0], f"{weekend[1]} 20:00") == day


@pytest.mark.parametrize(
    ("start", "end", "in_utc"),
    [
        ("2027-03-12 22:00", "2027-03-15 14:00", "Sat 01:00 begins Mon, Mon 08:00 queuing, Mon 13:30 open"),
        ("2027-11-05 22:00", "2027-11-08 15:00", "Sat 00:00 begins Mon, Mon 09:00 queuing, Mon 14:30 open"),
    ],
)
def test_daylight_saving_moves_the_hours_in_utc(start, end, in_utc):
    assert changes(schedule(), STOCKS, start, end, UTC) == in_utc


def test_hours_across_utc_midnight_end_once():
    hours = schedule(stocks_open="04:00", stocks_close="20:00")
    found = changes(hours, STOCKS, "2027-01-04 02:00", "2027-01-05 02:00", UTC)
    assert found == "Mon 09:00 open, Tue 01:00 begins Tue, Tue 01:00 closed"


@pytest.mark.parametrize(
    ("moment", "week"),
    [
        ("17:00", "Fri 17:00 begins Mon, Fri 17:00 closed, Sun 17:00 open, Mon 17:00 begins Tue"),
        ("00:00", "Sat 00:00 begins Mon, Sat 00:00 closed, Mon 00:00 open, Tue 00:00 begins Tue"),
        ("04:00", "Sat 04:00 begins Mon, Sat 04:00 closed, Mon 04:00 open, Tue 04:00 begins Tue"),
    ],
)
def test_a_start_equal_to_the_end_is_a_whole_day(moment, week):
    hours = dict.fromkeys(["stocks_queue", "stocks_open", "stocks_close", "end_of_day"], moment)
    whole_days = schedule_for(msgspec.convert({"venue": {"schedule": "us"}, "hours": hours}, Config))
    assert changes(whole_days, STOCKS, "2027-01-08 12:00", "2027-01-12 12:00") == week


def test_a_day_that_ends_in_the_small_hours_trades_on_its_own_date():
    hours = schedule_for(msgspec.convert({"venue": {"schedule": "us"}, "hours": {"end_of_day": "02:30"}}, Config))
    found = changes(hours, STOCKS, "2027-03-12 12:00", "2027-03-15 12:00")
    assert found == "Fri 16:00 closed, Sat 02:30 begins Mon, Mon 04:00 queuing, Mon 09:30 open"


@pytest.mark.parametrize(
    ("holiday", "next_day"),
    [("2027-01-18", 19), ("2027-03-26", 29), ("2027-07-05", 6), ("2027-12-24", 27), ("2027-01-06", 7)],
)
def test_holidays_are_passed_over(holiday, next_day):
    hours = schedule(holidays=["2027-01-06"])
    assert hours.day_at(to_ns(datetime.fromisoformat(f"{holiday}T15:00Z"))) == date.fromisoformat(holiday).replace(
        day=next_day
    )
    assert changes(hours, "XYZ", holiday, f"{holiday} 23:00") == ""


@pytest.mark.parametrize("friday", ["2027-11-26", "2027-01-08"])
@pytest.mark.parametrize(("root", "close"), [(STOCKS, "13:00"), ("XYZ", "13:00"), ("IDX", "13:15")])
def test_early_closes(friday, root, close):
    hours = schedule(early_closes=["2027-01-08"])
    assert changes(hours, root, f"{friday} 10:00", f"{friday} 19:00") == f"Fri {close} closed"


@pytest.mark.parametrize(
    ("hours", "cause"),
    [
        ({"stocks_close": "09:00"}, "stocks_close: 09:00 comes before stocks_open"),
        ({"end_of_day": "16:10"}, r"option_class\[1\].close: 16:15 comes before open"),
        ({"stocks_open": "9.30"}, "stocks_open: '9.30' is not a New York time of day"),
    ],
)
def test_hours_that_make_no_sense_are_refused(hours, cause):
    with pytest.raises(msgspec.ValidationError, match=cause):
        schedule(**hours)
