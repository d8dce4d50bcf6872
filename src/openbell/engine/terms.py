"""The vocabulary of orders and listings. The numbers are stored in journals, so they never change."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Final

MAX_QUANTITY: Final = 999_999_999  # the feed's sizes are 32 bits wide
ROUND_LOT: Final = 100
SECOND_NS: Final = 1_000_000_000


class Side(IntEnum):
    BUY = 1
    SELL = 2
    SELL_SHORT = 5
    SELL_SHORT_EXEMPT = 6


class OrdType(IntEnum):
    MARKET = 1
    LIMIT = 2
    STOP = 3
    STOP_LIMIT = 4
    PEGGED = 5


class TimeInForce(IntEnum):
    DAY = 0
    GTC = 1
    IOC = 3
    FOK = 4
    GTD = 6


class Capacity(IntEnum):
    AGENCY = 1
    PRINCIPAL = 2
    RISKLESS = 3


class Display(IntEnum):
    """Whether an order shows, and what happens when its price would lock or cross a protected quote."""

    SLIDE = 0
    PRICE_ADJUST = 1
    CANCEL_BACK = 2
    HIDDEN = 3


class Routing(IntEnum):
    BOOK_ONLY = 0
    POST_ONLY = 1
    ROUTABLE = 2


class Peg(IntEnum):
    NONE = 0
    PRIMARY = 1
    MARKET = 2
    MIDPOINT = 3
    MARKET_MAKER = 4
    SUPPLEMENTAL = 5


class Prevent(IntEnum):
    """What self-match prevention does."""

    NONE = 0
    CANCEL_NEWEST = 1
    CANCEL_OLDEST = 2
    CANCEL_BOTH = 3
    DECREMENT = 4


class TradingState(IntEnum):
    QUEUING = 1
    OPEN = 2
    HALTED = 3
    CLOSED = 4


class Feed(IntEnum):
    EQUITIES = 0
    OPTIONS = 1
    COMPLEX = 2


@dataclass
class Instructions:
    """The terms that a plain order does without. Zero means that one was not given."""

    display: Display = Display.SLIDE
    routing: Routing = Routing.BOOK_ONLY
    iso: bool = False
    min_qty: int = 0
    min_qty_each: bool = False
    max_floor: int = 0
    stop_price: int = 0
    peg: Peg = Peg.NONE
    peg_offset: int = 0
    expire_ns: int = 0
    prevent: Prevent = Prevent.NONE
    prevent_by_member: bool = False  # otherwise by firm
    prevent_group: str = ""


PLAIN: Final = Instructions()


@dataclass
class Listing:
    """An instrument's name, the feed that carries it, and its name there."""

    symbol: str
    feed: Feed
    feed_symbol: str
