"""OSI option symbols: the root, YYMMDD, C or P, and the strike in thousandths as eight digits."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Final

TAIL: Final = 15  # everything after the root
ROOT: Final = re.compile(r"[A-Z0-9]{1,6}")
_SYMBOL: Final = re.compile(r"([A-Z0-9]{1,6}) *([0-9]{6}[CP][0-9]{8})")


@dataclass
class Series:
    root: str
    expiry: date
    is_call: bool
    strike: int  # a price, like any other


def is_series(symbol: str) -> bool:
    return len(symbol) > TAIL


def root_of(symbol: str) -> str:
    return symbol[:-TAIL]


def padded(symbol: str) -> str:
    return root_of(symbol).ljust(6) + symbol[-TAIL:]


def expiry_of(symbol: str) -> date:
    return date(2000 + int(symbol[-15:-13]), int(symbol[-13:-11]), int(symbol[-11:-9]))


def parse(symbol: str) -> Series:
    return Series(root_of(symbol), expiry_of(symbol), symbol[-9] == "C", int(symbol[-8:]) * 10)


def clean(text: str) -> str:
    """The unpadded symbol. Raises ValueError with the cause."""
    match = _SYMBOL.fullmatch(text.strip().upper())
    if match is None:
        raise ValueError(f"{text[:40]!r} is not an OSI symbol, such as XYZ270115C00100000")
    symbol: str = match[1] + match[2]
    try:
        expiry_of(symbol)
    except ValueError:
        raise ValueError(f"{symbol} expires on {symbol[-15:-9]}, which is not a date (YYMMDD)") from None
    if symbol.endswith("00000000"):
        raise ValueError(f"{symbol} has a strike of zero")
    return symbol


def compose(root: str, expiry: date, is_call: bool, strike: int) -> str:
    """Raises ValueError if the strike or the year does not fit."""
    if strike % 10 or not 0 < strike < 1_000_000_000:
        raise ValueError("a strike must be above 0 and below 100,000, with at most three decimal places")
    if not 2000 <= expiry.year < 2100:
        raise ValueError(f"{expiry} is not in this century")
    return f"{root}{expiry:%y%m%d}{'C' if is_call else 'P'}{strike // 10:08}"
