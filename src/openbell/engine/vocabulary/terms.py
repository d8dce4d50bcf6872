"""The vocabulary of orders and listings. The numbers are stored in journals, so they never change."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Final, final

from mypy_extensions import mypyc_attr

MAX_QUANTITY: Final = 999_999_999  # the feed's sizes are 32 bits wide
ROUND_LOT: Final = 100
SHARES_PER_CONTRACT: Final = 100
WHOLE_BPS: Final = 10_000
SECOND_NS: Final = 1_000_000_000
TRADE_NUMBERS: Final = 36**8  # feed handlers show a trade's ID in base 36, where a ninth digit tells its kind
AUCTION_TRADE_IDS: Final = 12 * TRADE_NUMBERS  # a stock auction's start with C
TEST_SYMBOL: Final = "ZTEST"  # unless it is listed, its orders follow the built-in scripts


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
    AT_THE_OPEN = 2
    IOC = 3
    FOK = 4
    EXTENDED = 5  # a day order that trades in a stock's extended hours too
    GTD = 6
    AT_THE_CLOSE = 7
    AUCTION_OR_CANCEL = 9


class Capacity(IntEnum):
    AGENCY = 1
    PRINCIPAL = 2
    RISKLESS = 3
    # Options only.
    PRIORITY_CUSTOMER = 4
    PROFESSIONAL_CUSTOMER = 5
    FIRM = 6
    BROKER_DEALER = 7
    MARKET_MAKER = 8
    AWAY_MARKET_MAKER = 9
    JOINT_BACK_OFFICE = 10


def is_stock_capacity(capacity: Capacity) -> bool:
    return capacity is Capacity.AGENCY or capacity is Capacity.PRINCIPAL or capacity is Capacity.RISKLESS


class Status(IntEnum):
    LIVE = 0
    FILLED = 1
    CANCELLED = 2
    EXPIRED = 3
    CANCEL_PENDING = 4
    REJECTED = 5
    REPLACE_PENDING = 6  # in reports only: the order itself is live
    # Scripted orders only.
    PENDING_NEW = 20
    DONE_FOR_DAY = 21


class Display(IntEnum):
    """Whether an order shows, and what happens when its price would lock or cross a protected quote."""

    SLIDE = 0
    PRICE_ADJUST = 1
    CANCEL_BACK = 2
    HIDDEN = 3
    MULTIPLE_SLIDE = 4  # these two follow the market toward their limit
    MULTIPLE_PRICE_ADJUST = 5
    SLIDE_UNLESS_CROSSING = 6  # on entry
    HIDDEN_CANCEL_BACK = 7
    PRICE_ADJUST_ONCE = 8  # it goes back to the price that it would have locked, once it may
    SLIDE_ONCE = 9  # as SLIDE on a stock; in a series, it does not follow the away market


def is_hidden(display: Display) -> bool:
    return display is Display.HIDDEN or display is Display.HIDDEN_CANCEL_BACK


def cancels_back(display: Display) -> bool:
    return display is Display.CANCEL_BACK or display is Display.HIDDEN_CANCEL_BACK


def slides(display: Display) -> bool:
    """Whether it is ranked at the price that it would lock, rather than at the one that it shows."""
    if display is Display.SLIDE or display is Display.MULTIPLE_SLIDE:
        return True
    return display is Display.SLIDE_UNLESS_CROSSING or display is Display.SLIDE_ONCE


class Attribution(IntEnum):
    """Whose name a displayed order bears on the feed."""

    NONE = 0
    FIRM = 1
    RETAIL = 2  # stocks only
    CLIENT = 3  # these two are for options only
    FIRM_AND_CLIENT = 4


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
    MIDPOINT_UNLESS_LOCKED = 6


def is_midpoint(peg: Peg) -> bool:
    return peg is Peg.MIDPOINT or peg is Peg.MIDPOINT_UNLESS_LOCKED


class Prevent(IntEnum):
    """What self-match prevention does."""

    NONE = 0
    CANCEL_NEWEST = 1
    CANCEL_OLDEST = 2
    CANCEL_BOTH = 3
    DECREMENT = 4
    CANCEL_SMALLEST = 5
    DECREMENT_LEAVES = 6  # the order's size stays as it was sent


def decrements(prevent: Prevent) -> bool:
    return prevent is Prevent.DECREMENT or prevent is Prevent.DECREMENT_LEAVES


class TradingState(IntEnum):
    QUEUING = 1
    OPEN = 2
    HALTED = 3
    CLOSED = 4


class Phase(IntEnum):
    """Where the schedule has got to, for stocks or for one option class."""

    CLOSED = 0
    QUEUING = 1
    OPEN = 2
    GLOBAL_QUEUING = 3
    GLOBAL_OPEN = 4
    PRE_MARKET = 5  # these two are for stocks
    AFTER_HOURS = 6


def without_extended_hours(phase: Phase) -> Phase:
    """For an option class that keeps the stocks' hours."""
    return Phase.QUEUING if phase is Phase.PRE_MARKET else Phase.CLOSED if phase is Phase.AFTER_HOURS else phase


class StockAuction(IntEnum):
    NONE = 0
    OPEN = 1
    CLOSE = 2
    HALT = 3


class CrossType(IntEnum):
    NONE = 0
    PRIME = 2
    CUSTOMER = 4
    QCC = 6


class TradeKind(IntEnum):
    """How a trade came about, which the options feeds give as its condition."""

    REGULAR = 0
    SWEEP = 1
    OPENING = 2
    AUCTION = 3
    CROSS = 4
    COMPLEX = 5  # one complex order against another
    COMPLEX_AUCTION = 6
    COMPLEX_CROSS = 7
    LEGGED = 8  # a complex order against simple ones
    COMPLEX_EXPOSED = 9  # as COMPLEX, at the end of an exposure auction
    STOCK_AUCTION = 10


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
    # Options.
    is_quote: bool = False
    named_by_parts: bool = False  # the series came as separate fields, and its reports name it the same way
    all_sessions: bool = False  # trades in global hours too
    auction_id: int = 0
    # A complex order's legs as it wrote them. A ratio is positive for a leg that buying the package buys.
    leg_symbols: list[str] | None = None
    leg_ratios: list[int] | None = None
    leg_ref_ids: list[str] | None = None
    # A side of a cross. The stock trade of a contingent one is its price, quantity, price delta, time and venue.
    cross_id: str = ""
    cross_type: CrossType = CrossType.NONE
    stock_trade: list[str] | None = None
    stock_leg_side: Side = Side.SELL  # how a stock leg that is written as a sale is marked
    locate_required: bool = False  # the sender has found no shares to borrow
    discretion: int = 0  # how far past its limit it will trade, unseen
    display_range: int = 0  # how far a refill may be from `max_floor`
    attribution: Attribution = Attribution.NONE
    client_id: str = ""  # what an attribution to the client shows
    directed_to: str = ""  # the one away venue that a routable order goes to
    executing_firm: str = ""  # if it is not the session's firm
    risk_group: int = 0  # a `Purge` may name it
    # The lockouts that a new order lifts, of those that cover it.
    resets_firm: bool = False
    resets_symbol: bool = False
    resets_group: bool = False
    skips_exposure: bool = False  # no route timer, and no complex exposure auction
    # The extended hours that a stock's limit order trades in, whatever its time in force.
    pre_market: bool = False
    after_hours: bool = False


PLAIN: Final = Instructions()
QUOTE: Final = Instructions(is_quote=True, all_sessions=True)


@final
@mypyc_attr(acyclic=True)
class Listing:
    """An instrument's name, the feed that carries it, and its name there."""

    def __init__(self, symbol: str, feed: Feed, feed_symbol: str) -> None:
        self.symbol = symbol
        self.feed = feed
        self.feed_symbol = feed_symbol


_DIGITS: Final = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"


def feed_symbol(number: int) -> str:
    """The six characters by which the feed knows a series or a strategy."""
    symbol = ""
    for _ in range(6):
        symbol = _DIGITS[number % len(_DIGITS)] + symbol
        number //= len(_DIGITS)
    return symbol
