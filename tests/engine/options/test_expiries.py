from datetime import date
from itertools import islice

import pytest

from openbell.config.expiries import monthly_expiries


@pytest.mark.parametrize(
    ("today", "closed", "expiries"),
    [
        ("2027-05-22", [], ["2027-06-17", "2027-07-16"]),  # Juneteenth, observed on the Friday
        ("2027-06-18", [], ["2027-07-16", "2027-08-20"]),
        ("2026-06-01", [], ["2026-06-18", "2026-07-17"]),
        ("2025-04-17", [], ["2025-04-17", "2025-05-16"]),  # Good Friday
        ("2027-01-04", ["2027-01-14", "2027-01-15"], ["2027-01-13", "2027-02-19"]),
    ],
)
def test_a_monthly_series_expires_on_the_last_trading_day_up_to_the_third_friday(today, closed, expiries):
    found = monthly_expiries(date.fromisoformat(today), [date.fromisoformat(day) for day in closed])
    assert [expiry.isoformat() for _, expiry in islice(found, 2)] == expiries
