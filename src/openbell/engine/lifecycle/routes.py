"""What the engine remembers of the orders that it has routed (rule N5)."""

from dataclasses import dataclass
from typing import final

from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.terms import Side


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
