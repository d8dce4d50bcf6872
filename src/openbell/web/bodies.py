"""The bodies of the API's POST requests. A ValueError starts with the field at fault."""

import re
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from openbell.engine.vocabulary.prices import NO_PRICE, Ticks, format_price, parse_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY

VENUE_NAME = re.compile(r"[ -~]{1,32}")
Size = Annotated[int, Meta(ge=0, le=MAX_QUANTITY)]


class Body(Struct, forbid_unknown_fields=True):
    pass


class ClockBody(Body):
    advance_ms: Annotated[int, Meta(ge=0)] | None = None
    set: datetime | None = None


class StateBody(Body):
    state: Literal["queuing", "open", "halted", "closed"]
    force: bool = False


class SwitchBody(Body):
    active: bool


class SourceBody(Body):
    source: Literal["sip", "auto"]


class BandsBody(Body):
    lower: Decimal | None
    upper: Decimal | None


class DropBody(Body):
    packets: Annotated[int, Meta(ge=0, le=1_000_000)] = 1


class WidthBody(Body):
    width: Decimal


class SeriesBody(Body):
    symbols: Annotated[list[str], Meta(min_length=1)]
    adjusted: bool = False
    quarterly: bool = False


class SymbolsBody(Body):
    symbols: Annotated[list[str], Meta(max_length=1000)] = []
    symbol: str = ""

    def __post_init__(self) -> None:
        if bool(self.symbols) == bool(self.symbol):
            raise ValueError("give either symbols, a list of 1 to 1000, or one symbol")


class QuoteBody(Body):
    venue: str
    symbol: str
    bid: Decimal | None = None
    bid_size: Size | None = None
    ask: Decimal | None = None
    ask_size: Size | None = None


def read_price(field: str, value: Decimal | None) -> int:
    """Null and zero both mean that there is none."""
    if value is None or value.is_zero():
        return NO_PRICE
    try:
        if not value.is_finite() or value < 0 or abs(value.adjusted()) > 20:
            raise ValueError(f"{str(value)[:40]} is not a price")
        return parse_price(f"{value:f}")
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None


def read_quote_side(field: str, value: Decimal | None, size: int | None, ticks: Ticks) -> tuple[int, int]:
    price = read_price(field, value)
    if price == NO_PRICE or size == 0:
        return 0, 0
    if size is None:
        raise ValueError(f"{field}_size: is required with {field}")
    if not ticks.allows(price):
        raise ValueError(f"{field}: {value} is not a multiple of the tick, {format_price(ticks.step_at(price))}")
    return price, size


def read_venue(name: str) -> str:
    if not VENUE_NAME.fullmatch(name):
        raise ValueError("venue: must be 1 to 32 ASCII characters")
    return name
