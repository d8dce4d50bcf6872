"""Prices are integers in units of 1/10,000 of a dollar."""

import re
from typing import Final

from mypy_extensions import i64

DOLLAR: Final = 10_000
CENT: Final = 100
MAX_PRICE: Final = 10_000_000 * DOLLAR
NO_PRICE: Final = -(1 << 60)  # not zero, which is a real net price for a strategy
UNLIMITED: Final = 1 << 50  # times the side's sign, the limit of a market order

_DECIMAL: Final = re.compile(r"(-?)([0-9]{0,20})(?:\.([0-9]{0,20}))?")


def parse_price(text: str) -> int:
    """Read a decimal exactly. Raises ValueError with the cause."""
    match = _DECIMAL.fullmatch(text)
    if match is None or not (match[2] or match[3]):
        raise ValueError(f"{text[:40]!r} is not a decimal number such as 10.25")
    fraction = (match[3] or "").rstrip("0")
    if len(fraction) > 4:
        raise ValueError(f"{text} has more than four decimal places")
    price = int(match[2] or "0") * DOLLAR + int(fraction.ljust(4, "0"))
    if price > MAX_PRICE:
        raise ValueError(f"{text} is above the highest price, {format_price(MAX_PRICE)}")
    return -price if match[1] else price


def format_price(price: int) -> str:
    """Write a price with two to four decimal places."""
    if price < 0:
        return "-" + format_price(-price)
    fraction = str(price % DOLLAR).rjust(4, "0")
    return f"{price // DOLLAR}.{fraction[:2]}{fraction[2:].rstrip('0')}"


def quote_name(sign: i64) -> str:
    return "bid" if sign > 0 else "offer"


class Ticks:
    """A price grid with a fine step below a break point and a coarse step from there up."""

    def __init__(self, fine: int, break_point: int, coarse: int) -> None:
        self.fine = fine
        self.break_point = break_point
        self.coarse = coarse

    def step_at(self, price: int) -> int:
        return self.fine if price < self.break_point else self.coarse

    def allows(self, price: int) -> bool:
        return price % self.step_at(price) == 0

    def passive(self, price: int, sign: i64) -> int:
        """The nearest tick that is no more aggressive. `sign` is 1 for a buy and -1 for a sell."""
        step = self.step_at(price)
        return price - price % step if sign > 0 else price + -price % step

    def behind(self, price: int, sign: i64) -> int:
        """The nearest tick that is strictly less aggressive."""
        return self.passive(price - sign, sign)


EQUITY_TICKS: Final = Ticks(1, DOLLAR, CENT)
PENNIES: Final = Ticks(CENT, 0, CENT)
