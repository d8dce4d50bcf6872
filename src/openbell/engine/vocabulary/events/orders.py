"""What an order's owner is told."""

from dataclasses import dataclass
from enum import IntEnum
from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.vocabulary.commands.orders import MassCancel, NewOrder, Purge, RequestStatus
from openbell.engine.vocabulary.events.refusals import Refusal
from openbell.engine.vocabulary.tape.base import Event
from openbell.engine.vocabulary.terms import Status, TradeKind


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
    REFILLED = 12
    # Scripted orders only.
    PENDING_NEW = 20
    REJECTED = 21
    DONE_FOR_DAY = 22
    RESTATED = 23
    CORRECTED = 24


class Cause(IntEnum):
    """Why an order was cancelled, expired or restated. The text says the same in words."""

    NONE = 0
    # It ended.
    REQUESTED = 1  # by a cancel, a mass cancel, a purge, or a replace that left nothing
    PURGED_SILENTLY = 2  # by a purge that asked for one summary instead of these reports
    REPLACE_REFUSED = 3
    DISCONNECTED = 4
    KILL_SWITCH = 5
    ADMIN = 6  # a delisting, a shutdown, or anything else that is the venue's own doing
    EXPIRED = 7
    SESSION_END = 8
    HALTED = 9
    NO_LIQUIDITY = 10
    WOULD_LOCK = 11
    TRADE_THROUGH = 12
    SHORT_SALE = 13
    PRICE_BAND = 14
    PRICE_PROTECTION = 15  # a collar, or drill-through
    RISK_LIMIT = 16
    NO_REFERENCE = 17  # for a peg to follow
    POST_ONLY = 18
    ROUTING = 19
    SELF_MATCH = 20  # a decrement too
    # It was restated.
    PRICE_SLID = 21
    PEG_MOVED = 22
    STOP_ELECTED = 23
    REROUTED = 24  # shares came back from another venue
    STATE_CHANGE = 25  # it joined an opening
    PAUSED = 26  # by a route timer or a refresh pause
    REFILLED = 27


class Liquidity(IntEnum):
    NONE = 0
    ADDED = 1
    REMOVED = 2
    ROUTED = 3
    AUCTION = 4


@dataclass
class FillDetail:
    """What a fill's report needs beyond the order's own state."""

    # The execution IDs and sizes that it has on the feed. A leg's are those in its series, and a stock leg has none.
    # There are several if it legged into several orders.
    prints: list[tuple[int, int]]
    kind: TradeKind
    was_displayed: bool  # the resting side
    was_improved: bool  # it traded at a better price for the taker than it displayed
    contra: NewOrder | None  # None for a routed fill, and for a package that legged in; the first, if several
    contra_firm: str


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
        self.cause = Cause.NONE
        self.secondary_id = 0  # a refill's ID on the feed, or the other order of a self-match
        # Trades only.
        self.detail: FillDetail | None = None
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
    """Comes ahead of the cancels that it counts, or after them for a purge."""

    request: MassCancel | Purge
    count: int
    refusal: Refusal | None = None

    def fingerprint(self) -> int:
        return 4 + self.count
