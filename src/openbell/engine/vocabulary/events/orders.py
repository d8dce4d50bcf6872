"""What an order's owner is told."""

from dataclasses import dataclass
from enum import IntEnum
from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.commands.orders import MassCancel, NewOrder, RequestStatus
from openbell.engine.vocabulary.events.refusals import Refusal
from openbell.engine.vocabulary.tape.base import Event
from openbell.engine.vocabulary.terms import Status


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
    REPLACE_PENDING = 11


class Liquidity(IntEnum):
    NONE = 0
    ADDED = 1
    REMOVED = 2
    ROUTED = 3
    AUCTION = 4


@final
@mypyc_attr(acyclic=True)
class Reported(Event):
    """Something happened to an order. The fields are its state just afterwards."""

    def __init__(
        self,
        outcome: Outcome,
        order_id: int,
        terms: NewOrder,
        status: Status,
        leaves: int,
        filled: int,
        notional: int,
        sign: i64,
        price: int,
        display_price: int,
        text: str,
    ) -> None:
        self.outcome = outcome
        self.order_id = order_id
        self.terms = terms
        self.status = status
        self.leaves = leaves
        self.filled = filled
        self.notional = notional
        self.sign = sign
        self.price = price
        self.display_price = display_price
        self.text = text
        # The answer to a cancel or a replace bears the request's ID, and names the order by its earlier one.
        self.cl_ord_id = terms.cl_ord_id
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
