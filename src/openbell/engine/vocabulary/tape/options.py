"""The public events of series and strategies: listings, openings and auctions."""

from enum import IntEnum
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.tape.base import TapeEvent
from openbell.engine.vocabulary.terms import Listing


@final
@mypyc_attr(acyclic=True)
class SeriesListed(TapeEvent):
    """`listing.symbol` is the OSI symbol without its padding."""

    def __init__(self, listing: Listing, underlying: str) -> None:
        self.listing = listing
        self.underlying = underlying


@final
class Delisted(TapeEvent):
    """Follows a series' or a strategy's last status. Its feed symbol is never used again."""


@final
class StrategyListed(TapeEvent):
    """A leg's ratio is positive if buying the strategy buys it, and for a stock is in shares."""

    def __init__(self, listing: Listing, underlying: str, legs: list[Listing], ratios: list[int]) -> None:
        self.listing = listing
        self.underlying = underlying
        self.legs = legs
        self.ratios = ratios


class Opening(IntEnum):
    REGULAR = 0
    AFTER_HALT = 1
    GLOBAL_HOURS = 2


class Readiness(IntEnum):
    WOULD_OPEN = 0
    NEEDS_QUOTE = 1
    CROSSED = 2


@final
class OpeningUpdated(TapeEvent):
    """How a queuing series would open now. A price that there is none of is zero."""

    def __init__(self, listing: Listing, opening: Opening, readiness: Readiness, bid: int, ask: int) -> None:
        self.listing = listing
        self.opening = opening
        self.readiness = readiness
        self.composite_bid = bid
        self.composite_ask = ask
        self.price = 0  # inside the collar
        self.buy_quantity = 0
        self.sell_quantity = 0
        self.uncollared_price = 0


@final
class Opened(TapeEvent):
    def __init__(self, listing: Listing, opening: Opening, price: int, quantity: int) -> None:
        self.listing = listing
        self.opening = opening
        self.price = price
        self.quantity = quantity


@final
class WidthChanged(TapeEvent):
    """`listing.feed_symbol` is the class's underlying. `tenths` is ten times the new width over the configured one."""

    def __init__(self, listing: Listing, tenths: int) -> None:
        self.listing = listing
        self.tenths = tenths


class AuctionKind(IntEnum):
    PRICE_IMPROVEMENT = 1
    COMPLEX_EXPOSURE = 2
    ROUTE_TIMER = 3


@final
class AuctionStarted(TapeEvent):
    def __init__(
        self,
        listing: Listing,
        auction_id: int,
        kind: AuctionKind,
        buy: bool,
        quantity: int,
        price: int,
        ends_ns: int,
        for_customer: bool = False,
    ) -> None:
        self.listing = listing
        self.auction_id = auction_id
        self.kind = kind
        self.buy = buy
        self.quantity = quantity
        self.price = price
        self.ends_ns = ends_ns
        self.for_customer = for_customer


@final
class AuctionTraded(TapeEvent):
    """An auctioned order traded. It follows the trade's own event, so it adds nothing to the volume."""

    def __init__(self, listing: Listing, auction_id: int, trade_id: int, quantity: int, price: int) -> None:
        self.listing = listing
        self.auction_id = auction_id
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price


@final
class AuctionEnded(TapeEvent):
    def __init__(self, listing: Listing, auction_id: int, filled: bool = False) -> None:
        self.filled = filled  # the auctioned order has nothing left
        self.listing = listing
        self.auction_id = auction_id
