"""The events that everyone may see. They carry displayed sizes and prices only."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.terms import Listing, TradingState


@mypyc_attr(acyclic=True)
class Event:
    """Something that a command caused."""

    def fingerprint(self) -> int:
        """A number that stands for what an owner was told. Journals store their sum, so a formula never changes."""
        return 0


@mypyc_attr(acyclic=True)
class TapeEvent(Event):
    def __init__(self, listing: Listing) -> None:
        self.listing = listing


@final
@mypyc_attr(acyclic=True)
class OrderShown(TapeEvent):
    """`feed_id` is the order's ID, except that each refill of a reserve order gets a new one."""

    def __init__(self, listing: Listing, feed_id: int, buy: bool, quantity: int, price: int) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.buy = buy
        self.quantity = quantity
        self.price = price


@final
@mypyc_attr(acyclic=True)
class OrderExecuted(TapeEvent):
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
    ) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price
        self.remaining = remaining
        self.display_price = display_price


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
class HiddenTraded(TapeEvent):
    """Size that was not displayed traded. `feed_id` is used this once, so it names no order."""

    def __init__(self, listing: Listing, feed_id: int, trade_id: int, quantity: int, price: int) -> None:
        self.listing = listing
        self.feed_id = feed_id
        self.trade_id = trade_id
        self.quantity = quantity
        self.price = price


@final
@mypyc_attr(acyclic=True)
class StatusChanged(TapeEvent):
    def __init__(self, listing: Listing, state: TradingState, short_sale_restricted: bool) -> None:
        self.listing = listing
        self.state = state
        self.short_sale_restricted = short_sale_restricted
