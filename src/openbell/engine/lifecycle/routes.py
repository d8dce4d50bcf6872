"""What the engine remembers of the orders that it has routed (rule N5)."""

from dataclasses import dataclass, field
from typing import final

from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.terms import Side


@dataclass
class RelayedFill:
    """A fill as its owner was told of it, kept in case its venue busts or corrects it."""

    exec_id: str  # the venue's
    first_id: str  # the same, before any correction
    trade_id: int
    shares: int  # none once it is undone
    price: int
    reported: int  # the venue's price, which may be through the owner's limit


@dataclass
class RouteRecord:
    """A routed order, and what its venue has reported. It outlasts the route, since a fill may come late."""

    id: int
    venue: str
    quantity: int
    price: int
    session: str
    order_id: int
    cl_ord_id: str
    symbol: str
    side: Side
    limit: int  # the owner's
    filled: int = 0
    notional: int = 0  # at the venue's prices
    fills: list[RelayedFill] = field(default_factory=list)

    def has_relayed(self, exec_id: str) -> bool:
        return any(fill.exec_id == exec_id for fill in self.fills)

    def is_amended(self) -> bool:
        return any(not fill.shares for fill in self.fills)

    def standing(self, exec_id: str) -> list[RelayedFill]:
        """What stands of one execution, which may have been relayed in two parts, and corrected since."""
        first_ids = [fill.first_id for fill in self.fills if fill.exec_id == exec_id]
        return [fill for fill in self.fills if fill.shares and fill.first_id in first_ids]

    def sign(self) -> int:
        return 1 if self.side is Side.BUY else -1


@final
class Route:
    """Shares that are at another venue."""

    def __init__(self, route_id: int, order: Order, venue: str, quantity: int, price: int) -> None:
        terms = order.terms
        self.id = route_id
        self.order = order
        self.venue = venue
        self.record = RouteRecord(
            route_id,
            venue,
            quantity,
            price,
            terms.session,
            order.id,
            terms.cl_ord_id,
            terms.symbol,
            terms.side,
            order.furthest(),
        )
        self.answered = False  # if only by an acknowledgement
        self.overdue = False
        self.in_doubt = False  # the venue may have traded it and since forgotten it

    def unfilled(self) -> int:
        return max(self.record.quantity - self.record.filled, 0)
