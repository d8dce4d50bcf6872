"""The public events of any instrument's book: orders, trades and its status."""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.tape.base import TapeEvent, Traded
from openbell.engine.vocabulary.terms import Listing, TradeKind, TradingState


@dataclass
class Attributed:
    """Whose name an order bears. Either may be empty."""

    participant: str
    client_id: str
    is_customer: bool


@final
@mypyc_attr(acyclic=True)
class OrderShown(TapeEvent):
    """`feed_id` is the order's ID, except that each refill of a reserve order gets a new one."""

    def __init__(self, listing: Listing, feed_id: int, buy: bool, quantity: int, price: int) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.attributed: Attributed | None = None
        self.buy = buy
        self.quantity = quantity
        self.price = price


@final
@mypyc_attr(acyclic=True)
class OrderExecuted(Traded):
    """Displayed size traded. `price` differs from `display_price` when the order had slid."""

    def __init__(
        self,
        listing: Listing,
        feed_id: int,
        trade_id: int,
        quantity: int,
        price: int,
        remaining: int,
        display_price: int,
        kind: TradeKind = TradeKind.REGULAR,
    ) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price
        self.remaining = remaining
        self.display_price = display_price
        self.kind = kind


@final
@mypyc_attr(acyclic=True)
class OrderReduced(TapeEvent):
    """`quantity` was taken off, and the order keeps its place."""

    def __init__(self, listing: Listing, feed_id: int, quantity: int) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.quantity = quantity


@final
@mypyc_attr(acyclic=True)
class OrderModified(TapeEvent):
    """The order now shows `quantity` at `price`, behind the others there."""

    def __init__(self, listing: Listing, feed_id: int, quantity: int, price: int) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.quantity = quantity
        self.price = price


@final
@mypyc_attr(acyclic=True)
class OrderRemoved(TapeEvent):
    def __init__(self, listing: Listing, feed_id: int) -> None:
        self.listing = listing
        self.feed_id = feed_id


@final
@mypyc_attr(acyclic=True)
class HiddenTraded(Traded):
    """Size that was not displayed traded. `feed_id` is used this once, so it names no order."""

    def __init__(
        self,
        listing: Listing,
        feed_id: int,
        trade_id: int,
        quantity: int,
        price: int,
        kind: TradeKind = TradeKind.REGULAR,
    ) -> None:
        self.listing = listing
        self.kind = kind
        self.with_stock = False  # it is a leg of a strategy that has a stock leg too
        self.feed_id = feed_id
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price


@final
@mypyc_attr(acyclic=True)
class StatusChanged(TapeEvent):
    def __init__(
        self,
        listing: Listing,
        state: TradingState,
        short_sale_restricted: bool,
        in_rotation: bool = False,
        global_hours: bool = False,
    ) -> None:
        self.listing = listing
        self.state = state
        self.short_sale_restricted = short_sale_restricted
        self.in_rotation = in_rotation  # a queuing series that will open as soon as it may, or a reopening stock
        self.global_hours = global_hours


@final
class TradeBroken(TapeEvent):
    def __init__(self, listing: Listing, trade_id: int) -> None:
        self.listing = listing
        self.trade_id = trade_id
