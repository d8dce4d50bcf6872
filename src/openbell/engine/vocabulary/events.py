"""The events that are told to one party: an order's owner, the router or the operator. See `tape` for the rest."""

from dataclasses import dataclass
from enum import IntEnum
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.book.orders import Order, Status
from openbell.engine.vocabulary.commands import MassCancel, NewOrder, RequestStatus
from openbell.engine.vocabulary.tape import Event
from openbell.engine.vocabulary.terms import Capacity, Side


class Outcome(IntEnum):
    ACCEPTED = 1
    TRADED = 2
    CANCELLED = 3
    EXPIRED = 4
    REPLACED = 5
    REPRICED = 6
    DECREMENTED = 7
    CANCEL_PENDING = 8
    STATUS = 9
    BUSTED = 10


class Liquidity(IntEnum):
    NONE = 0
    ADDED = 1
    REMOVED = 2
    ROUTED = 3
    AUCTION = 4


class Reason(IntEnum):
    """Why a request was refused. The names label the reject metric."""

    UNKNOWN_SYMBOL = 1
    NOT_OPEN = 2
    DUPLICATE_CL_ORD_ID = 3
    BAD_QUANTITY = 4
    BAD_PRICE = 5
    BAD_INSTRUCTIONS = 6
    UNSUPPORTED = 7
    UNKNOWN_ORDER = 8
    TOO_LATE = 9
    PENDING = 10
    NOT_REPLACEABLE = 11
    BAD_CAPACITY = 12
    BAD_STRATEGY = 13
    BLOCKED = 14
    NO_AUCTION = 15
    BAD_SPREAD = 16
    RISK_LIMIT = 17
    KILL_SWITCH = 18
    THROTTLED = 19
    QUARANTINED = 20


@dataclass
class Refusal:
    """`term` names the field of the order that is at fault, so that the gateway can name its tag."""

    reason: Reason
    text: str
    term: str = ""


@final
@mypyc_attr(acyclic=True)
class Reported(Event):
    """Something happened to an order. The fields are its state just afterwards."""

    def __init__(self, outcome: Outcome, order: Order, text: str = "") -> None:
        self.outcome = outcome
        self.order_id = order.id
        self.terms = order.terms
        self.status = order.status
        self.leaves = order.leaves + order.away
        self.filled = order.filled
        self.notional = order.notional
        self.sign = order.sign
        self.price = order.as_written(order.price)
        self.display_price = order.as_written(order.display_price)
        self.text = text
        # The answer to a cancel or a replace bears the request's ID, and names the order by its earlier one.
        self.cl_ord_id = order.terms.cl_ord_id
        self.orig_cl_ord_id = ""
        # Trades only.
        self.trade_id = 0
        self.last_quantity = 0
        self.last_price = 0
        self.liquidity = Liquidity.NONE
        self.venue = ""
        self.leg = -1  # which of a complex order's legs, as it wrote them; the sizes and prices are then the leg's

    def answer(self, cl_ord_id: str) -> None:
        if cl_ord_id:
            self.orig_cl_ord_id = self.cl_ord_id
            self.cl_ord_id = cl_ord_id

    def fingerprint(self) -> int:
        sizes = self.leaves * 8191 + self.filled * 131071 + self.last_price * 127
        return self.order_id * 524287 + sizes + (self.price & 0xFFFFFFFFFF) * 31


@dataclass
class OrderRejected(Event):
    terms: NewOrder
    refusal: Refusal

    def fingerprint(self) -> int:
        return 1


@dataclass
class CancelRejected(Event):
    """A cancel or a replace was refused. `terms` is None and `order_id` zero if it named no known order."""

    session: str
    cl_ord_id: str
    orig_cl_ord_id: str
    order_id: int
    terms: NewOrder | None
    status: Status
    filled: int
    was_replace: bool
    refusal: Refusal

    def fingerprint(self) -> int:
        return 2


@dataclass
class StatusRefused(Event):
    request: RequestStatus
    refusal: Refusal

    def fingerprint(self) -> int:
        return 3


@dataclass
class MassCancelled(Event):
    """Comes ahead of the cancels that it counts."""

    request: MassCancel
    count: int
    refusal: Refusal | None = None

    def fingerprint(self) -> int:
        return 4 + self.count


@dataclass
class CrossRejected(Event):
    """Every side is refused."""

    refusal: Refusal

    def fingerprint(self) -> int:
        return 5


@final
class QuotesTaken(Event):
    """Comes ahead of whatever the quotes cause. `refused` is by each entry's place in the command."""

    def __init__(self) -> None:
        self.refused: dict[int, Refusal] = {}

    def fingerprint(self) -> int:
        return 6 + len(self.refused)


@dataclass
class QuotesCancelled(Event):
    count: int
    refusal: Refusal | None = None

    def fingerprint(self) -> int:
        return 7 + self.count


@dataclass
class Routed(Event):
    """The router is to send this as an immediate-or-cancel intermarket sweep order."""

    route_id: int
    venue: str
    symbol: str
    side: Side
    quantity: int
    price: int
    capacity: Capacity

    def fingerprint(self) -> int:
        return self.route_id * 524287 + self.quantity * 8191 + self.price


@dataclass
class SelfHelpChanged(Event):
    venue: str
    active: bool
    why: str
