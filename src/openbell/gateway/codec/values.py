# mypyc: compile
"""Reading FIX's numbers and times out of bytes, exactly."""

from typing import Final

from mypy_extensions import i64

MALFORMED: Final = -(1 << 61)
TOO_FINE: Final = MALFORMED + 1  # a decimal with more places than we keep
TOO_LARGE: Final = MALFORMED + 2
TIME_BYTES: Final = 17  # of a timestamp in whole seconds

_LARGEST: Final = 100_000_000_000_000_000
_LAST_SECOND: Final = 4_102_444_800  # the year 2100; later times are read as this, so that nanoseconds fit 63 bits
_MONTH_DAYS: Final = bytes([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def read_integer(data: bytes, start: i64, end: i64) -> i64:
    if end - start > 1 and data[start] == ord("-"):
        value = read_digits(data, start + 1, end)
        return value if value == MALFORMED else -value
    return read_digits(data, start, end)


def read_digits(data: bytes, start: i64, end: i64) -> i64:
    if start >= end:
        return MALFORMED
    value: i64 = 0
    while start < end:
        digit = i64(data[start]) - 48
        if digit < 0 or digit > 9 or value >= _LARGEST:
            return MALFORMED
        value = value * 10 + digit
        start += 1
    return value


def read_decimal(data: bytes, start: i64, end: i64, places: i64) -> i64:
    """The number times ten to the power of `places`, or why not."""
    negative = start < end and data[start] == ord("-")
    at = start + 1 if negative else start
    value: i64 = 0
    digits: i64 = 0
    past_point = False
    problem: i64 = 0
    while at < end:
        digit = i64(data[at]) - 48
        at += 1
        if digit == -2 and not past_point:
            past_point = True
            continue
        if digit < 0 or digit > 9:
            return MALFORMED
        digits += 1
        if past_point and not places:
            problem = TOO_FINE if digit and not problem else problem
        elif value >= _LARGEST // 100_000:
            problem = TOO_LARGE
        else:
            value = value * 10 + digit
            places -= 1 if past_point else 0
    if problem or not digits:
        return problem if digits else MALFORMED
    while places:
        value *= 10
        places -= 1
    return -value if negative else value


def read_minute(data: bytes, start: i64) -> i64:
    """The YYYYMMDD-HH:MM: that starts a timestamp, as Unix seconds."""
    if data[start + 8] != ord("-") or data[start + 11] != ord(":") or data[start + 14] != ord(":"):
        return MALFORMED
    days, hour, minute = _read_date(data, start), _two_digits(data, start + 9), _two_digits(data, start + 12)
    if days == MALFORMED or not (0 <= hour < 24 and 0 <= minute < 60):
        return MALFORMED
    return days * 86_400 + hour * 3600 + minute * 60


def finish_timestamp(data: bytes, start: i64, end: i64, minute_s: i64) -> i64:
    """Adds its seconds, with 0, 3, 6, 9 or 12 more digits, to give Unix nanoseconds."""
    second, nanoseconds = _two_digits(data, start + 15), _read_fraction(data, start + TIME_BYTES, end)
    if minute_s == MALFORMED or nanoseconds < 0 or not 0 <= second <= 60:
        return MALFORMED
    seconds = minute_s + second
    if seconds < 0:
        return 0
    if seconds > _LAST_SECOND:
        seconds = _LAST_SECOND
    return seconds * 1_000_000_000 + nanoseconds


def _two_digits(data: bytes, start: i64) -> i64:
    """Negative unless both bytes are digits."""
    tens, units = i64(data[start]) ^ 48, i64(data[start + 1]) ^ 48
    return -1 if tens > 9 or units > 9 else tens * 10 + units


def _read_date(data: bytes, start: i64) -> i64:
    """Days since 1970, counting in years that start in March so that the leap day comes last."""
    century, year = _two_digits(data, start), _two_digits(data, start + 2)
    month, day = _two_digits(data, start + 4), _two_digits(data, start + 6)
    if century < 0 or year < 0 or not (1 <= month <= 12 and 1 <= day <= i64(_MONTH_DAYS[month])):
        return MALFORMED
    year += century * 100
    if month == 2 and day == 29 and (year % 4 != 0 or (year % 100 == 0 and year % 400 != 0)):
        return MALFORMED
    if month < 3:
        year, month = year - 1, month + 12
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 719_469


def _read_fraction(data: bytes, start: i64, end: i64) -> i64:
    if start == end:
        return 0
    digits = end - start - 1
    if data[start] != ord(".") or digits % 3 != 0 or digits > 12:
        return MALFORMED
    value = read_digits(data, start + 1, end)
    if value < 0 or digits == 9:
        return value
    if digits == 12:
        return value // 1000
    return value * 1000 if digits == 6 else value * 1_000_000
