# mypyc: compile
"""The messages that only the options and complex feeds have. Each function gives the fields after `time_offset`."""

import struct
from datetime import date
from typing import Final

from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.tape import (
    AuctionKind,
    AuctionStarted,
    Opened,
    Opening,
    OpeningUpdated,
    Readiness,
    StatusChanged,
    StrategyListed,
    WidthChanged,
)
from openbell.engine.vocabulary.terms import Feed, Listing, TradeKind, TradingState

_MAX_U32: Final = 0xFFFF_FFFF
_OPENINGS: Final = {Opening.REGULAR: b"O", Opening.AFTER_HALT: b"H", Opening.GLOBAL_HOURS: b"G"}
_READINESS: Final = {Readiness.WOULD_OPEN: b"O", Readiness.NEEDS_QUOTE: b"Q", Readiness.CROSSED: b"C"}
_AUCTIONS: Final = {
    AuctionKind.PRICE_IMPROVEMENT: b"B",
    AuctionKind.COMPLEX_EXPOSURE: b"C",
    AuctionKind.ROUTE_TIMER: b"T",
}
# For a series, a strategy of options, and a strategy with a stock leg or any of its options.
SERIES: Final = 0
STRATEGY: Final = 1
WITH_STOCK: Final = 2
CONDITIONS: Final = {
    TradeKind.REGULAR: b"Ifn",
    TradeKind.SWEEP: b"Sfn",
    TradeKind.OPENING: b"OOO",
    TradeKind.AUCTION: b"agk",
    TradeKind.CROSS: b"cho",
    TradeKind.COMPLEX: b"ffn",
    TradeKind.COMPLEX_AUCTION: b"ggk",
    TradeKind.COMPLEX_CROSS: b"hho",
    TradeKind.LEGGED: b"jjn",
    TradeKind.COMPLEX_EXPOSED: b"ffn",
}


def text(value: str, size: int) -> bytes:
    if len(value) > size:
        raise ValueError(f"{value!r} is longer than the {size} characters that PITCH carries")
    raw = value.encode("latin-1")
    return raw if len(raw) == size else raw.ljust(size)


def is_stock(leg: Listing) -> bool:
    return leg.feed is Feed.EQUITIES


def statuses(event: StatusChanged) -> tuple[str, str]:
    """For regular and for global hours. These feeds have no letter for closed, and call it halted."""
    if event.state is TradingState.OPEN:
        letter = "T"
    elif event.state is TradingState.QUEUING:
        letter = "R" if event.in_rotation and event.listing.feed is Feed.OPTIONS else "Q"
    else:
        return "H", "H"
    return ("Q", letter) if event.global_hours else (letter, "H")


def time_reference(midnight_s: int, second_of_day: int, offset_ns: int, trade_date: date) -> bytes:
    """This message has its `time_offset` in the middle."""
    digits = trade_date.year * 10_000 + trade_date.month * 100 + trade_date.day
    return struct.pack("<IIII", midnight_s & _MAX_U32, second_of_day, offset_ns, digits)


def status(symbol: str, regular: str, global_hours: str) -> bytes:
    return text(symbol, 6) + f"  {regular} {global_hours} ".encode("latin-1")


def mapping(series: Listing, underlying: str) -> bytes:
    """This message has no `time_offset`."""
    return text(series.feed_symbol, 6) + text(osi.padded(series.symbol), 21) + b"N" + text(underlying, 8)


def definition(event: StrategyListed) -> bytes:
    legs = [
        struct.pack("<8sic", text(leg.feed_symbol, 8), ratio, b"E" if is_stock(leg) else b"O")
        for leg, ratio in zip(event.legs, event.ratios, strict=True)
    ]
    kind = b"E" if any(is_stock(leg) for leg in event.legs) else b"O"
    head = struct.pack("<6s8sc3xB", text(event.listing.feed_symbol, 6), text(event.underlying, 8), kind, len(legs))
    return head + b"".join(legs)


def auction_update(event: OpeningUpdated) -> bytes:
    series = event.listing.feed is Feed.OPTIONS  # a strategy has only the quantities and the indicative price
    return struct.pack(
        "<8scqIIqqcqq",
        text(event.listing.feed_symbol, 8),
        _OPENINGS[event.opening],
        event.price if series else 0,
        min(event.buy_quantity, _MAX_U32),
        min(event.sell_quantity, _MAX_U32),
        event.price,
        event.uncollared_price if series else 0,
        _READINESS[event.readiness] if series else b"\0",
        event.composite_bid if series else 0,
        event.composite_ask if series else 0,
    )


def auction_summary(event: Opened) -> bytes:
    symbol = text(event.listing.feed_symbol, 8)
    return struct.pack("<8scqI", symbol, _OPENINGS[event.opening], event.price, min(event.quantity, _MAX_U32))


def width_update(event: WidthChanged) -> bytes:
    return struct.pack("<8scI", text(event.listing.feed_symbol, 8), b"R", min(event.tenths, _MAX_U32))


def auction_notification(event: AuctionStarted, second_ns: int, with_price: bool) -> bytes:
    """`second_ns` is when the second of the latest Time message began. A route timer always shows its price."""
    return struct.pack(
        "<6sQccqIc4sI4s",
        text(event.listing.feed_symbol, 6),
        event.auction_id,
        _AUCTIONS[event.kind],
        b"B" if event.buy else b"S",
        event.price if with_price or event.kind is AuctionKind.ROUTE_TIMER else 0,
        event.quantity,
        b"C" if event.for_customer else b"N",
        b"    ",
        max(0, min(event.ends_ns - second_ns, _MAX_U32)),
        b"    ",
    )
