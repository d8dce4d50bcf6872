"""What a session asks about its orders, and what the gateway says of the session."""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import PLAIN, Capacity, Instructions, OrdType, Side, TimeInForce


@final
@mypyc_attr(acyclic=True)
class NewOrder(Command):
    """Also serves as the terms of the live order, and is never changed: a replace makes a new one.

    `account`, `reply_to` and `echoed` mean nothing to the engine; they come back on the order's reports.
    """

    def __init__(
        self,
        session: str,
        cl_ord_id: str,
        symbol: str,
        side: Side,
        quantity: int,
        price: int = NO_PRICE,
        ord_type: OrdType = OrdType.LIMIT,
        time_in_force: TimeInForce = TimeInForce.DAY,
        capacity: Capacity = Capacity.AGENCY,
        account: str = "",
        reply_to: bytes = b"",
        instructions: Instructions = PLAIN,
        echoed: bytes = b"",
    ) -> None:
        self.session = session
        self.cl_ord_id = cl_ord_id
        self.symbol = symbol
        self.side = side
        self.quantity = quantity
        self.price = price
        self.ord_type = ord_type
        self.time_in_force = time_in_force
        self.capacity = capacity
        self.account = account
        self.reply_to = reply_to
        self.instructions = instructions
        self.echoed = echoed

    def copy(self) -> "NewOrder":
        return NewOrder(
            self.session,
            self.cl_ord_id,
            self.symbol,
            self.side,
            self.quantity,
            self.price,
            self.ord_type,
            self.time_in_force,
            self.capacity,
            self.account,
            self.reply_to,
            self.instructions,
            self.echoed,
        )


@final
@mypyc_attr(acyclic=True)
class CancelOrder(Command):
    """Names its order by `orig_cl_ord_id`, by `order_id`, or by both."""

    def __init__(self, session: str, cl_ord_id: str, orig_cl_ord_id: str, order_id: int = 0) -> None:
        self.session = session
        self.cl_ord_id = cl_ord_id
        self.orig_cl_ord_id = orig_cl_ord_id
        self.order_id = order_id


@dataclass
class ReplaceOrder(Command):
    """`given` names the fields of `terms`, or of its instructions, that the request spelled out."""

    terms: NewOrder
    given: list[str]
    orig_cl_ord_id: str
    order_id: int = 0
    cancel_on_reject: bool = False


@dataclass
class RefuseRequest(Command):
    """A cancel or a replace that the gateway could not read, and why."""

    session: str
    cl_ord_id: str
    orig_cl_ord_id: str
    order_id: int
    was_replace: bool
    cancel_on_reject: bool
    fault: str


@dataclass
class RequestStatus(Command):
    session: str
    cl_ord_id: str
    order_id: int = 0


@dataclass
class MassCancel(Command):
    """Cancels a session's orders: all, or those of a symbol, an underlying or a side (`sign` 1 buys, -1 sells)."""

    session: str
    cl_ord_id: str
    symbol: str = ""
    sign: int = 0
    underlying: str = ""


@dataclass
class Purge(Command):
    """Cancels the orders and quotes that pass every filter: the session's own, or those of all its member's sessions.

    `symbol` is a stock, and with `is_root` an option class too. A lockout refuses whatever else `firm` sends, in
    `symbol` or `groups` if one is given, until an order resets it.
    """

    session: str
    across_sessions: bool = False
    firm: str = ""
    symbol: str = ""
    is_root: bool = False
    groups: list[int] | None = None
    stocks: bool = True
    simple_options: bool = True
    complex_options: bool = True
    keeps_gtc: bool = False  # and GTD
    lockout: bool = False
    is_silent: bool = False  # its cancels have the cause PURGED_SILENTLY


@dataclass
class NoteRefusal(Command):
    """The gateway refused this ClOrdID, which counts as used all the same."""

    session: str
    cl_ord_id: str


@dataclass
class ConfigureSession(Command):
    session: str
    firm: str
    member: str
    max_replaces: int = 0  # per order; zero for no cap
    reuses_ids: bool = False  # a ClOrdID need only differ from those of live orders
    lenient_replaces: bool = False  # a replace disregards what it cannot change, and a reduction may keep its ClOrdID
    market_collar: bool = False  # whether or not the venue has one
    reports_refills: bool = False
    describes_fills: bool = False  # its fills have a `detail`


@dataclass
class CancelOnDisconnect(Command):
    session: str
    keeps_auction_orders: bool = False  # on-open and on-close orders in stocks


@dataclass
class ForgetHistory(Command):
    """The session's sequence numbers were reset, so only its live orders' ClOrdIDs stay in use."""

    session: str


@dataclass
class ReportCancels(Command):
    """The next turn of a cancel of very many orders."""
