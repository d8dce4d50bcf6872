"""What the router and the operator are told about other venues."""

from dataclasses import dataclass

from openbell.engine.vocabulary.tape.base import Event
from openbell.engine.vocabulary.terms import Capacity, Side


@dataclass
class Routed(Event):
    """The router is to send this as an immediate-or-cancel order."""

    route_id: int
    venue: str
    symbol: str
    side: Side
    quantity: int
    price: int
    capacity: Capacity
    iso: bool = True
    is_directed: bool = False

    def fingerprint(self) -> int:
        return self.route_id * 524287 + self.quantity * 8191 + self.price


@dataclass
class SelfHelpChanged(Event):
    venue: str
    active: bool
    why: str
