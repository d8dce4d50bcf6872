"""When monthly option series expire."""

from collections.abc import Collection, Iterator
from datetime import date, timedelta
from itertools import count

_FRIDAY = 4
_MONTHS_WITH_A_HOLIDAY = (3, 4, 6)  # only Good Friday and Juneteenth can fall on a third Friday


def monthly_expiries(today: date, closed: Collection[date]) -> Iterator[tuple[date, date]]:
    """Each coming third Friday, and the day that its series expire: the last trading day up to it."""
    for month in count(today.month - 1):
        fifteenth = date(today.year + month // 12, month % 12 + 1, 15)
        expiry = friday = fifteenth + timedelta(days=(_FRIDAY - fifteenth.weekday()) % 7)
        while friday >= today and (expiry.weekday() > _FRIDAY or expiry in closed or _is_holiday(expiry)):
            expiry -= timedelta(days=1)
        if expiry >= today:
            yield friday, expiry


def _is_holiday(day: date) -> bool:
    if day.month not in _MONTHS_WITH_A_HOLIDAY and day.weekday() == _FRIDAY:
        return False
    import holidays  # slow to import

    return day in holidays.financial_holidays("NYSE")
