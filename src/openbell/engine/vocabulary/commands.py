"""Everything that can be asked of the engine.

Commands are journaled as rows of their fields (see `rows`), so a new field goes last and has a default.
The ones on the hot path are written out by hand, because a dataclass is built by interpreted code.
"""

from dataclasses import dataclass
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import (
    PLAIN,
    Capacity,
    Instructions,
    OrdType,
    Phase,
    Side,
    TimeInForce,
    TradingState,
)


@mypyc_attr(acyclic=True)
class Command:
    """One sequenced input."""


@final
@mypyc_attr(acyclic=True)
class NewOrder(Command):
    """Also serves as the terms of the live order, and is never changed: a replace makes a new one.

    `account` and `reply_to` mean nothing to the engine; they come back on the order's reports.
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


@dataclass
class CancelOnDisconnect(Command):
    session: str


@dataclass
class ForgetHistory(Command):
    """The session's sequence numbers were reset, so only its live orders' ClOrdIDs stay in use."""

    session: str


@dataclass
class ListEquity(Command):
    """Lists a stock, or changes the parameters of one that is listed, whose state then stays as it is."""

    symbol: str
    state: TradingState = TradingState.OPEN
    market_maker_peg_bps: int = 800


@dataclass
class Delist(Command):
    symbol: str


@dataclass
class SetState(Command):
    symbol: str
    state: TradingState
    force: bool = False


@dataclass
class Tick(Command):
    """Moves time on, and so fires the timers that are due."""


@dataclass
class AwayQuote(Command):
    """Another venue's protected quote. A side with no size is absent."""

    venue: str
    symbol: str
    bid: int
    bid_size: int
    ask: int
    ask_size: int


@dataclass
class SetSelfHelp(Command):
    venue: str
    active: bool


@dataclass
class SetShortSaleRestriction(Command):
    symbol: str
    active: bool


@dataclass
class SetPriceBands(Command):
    """Limit up-limit down bands. NO_PRICE lifts one."""

    symbol: str
    lower: int
    upper: int


@dataclass
class SetRegulatoryHalt(Command):
    """The listing market's halt, as the SIP reports it. Lifting it never lifts an operator's halt."""

    symbol: str
    active: bool


@dataclass
class SetSource(Command):
    """An operator holds a venue on the SIP, or lets it go. The engine only remembers this for the feed consumers."""

    venue: str
    sip_only: bool


@dataclass
class SetRoute(Command):
    """Whether orders can be routed to a venue just now, and its place in the routing table (lowest first).

    `history_lost` says that the session was reset, so the venue may have forgotten the orders that are still away.
    """

    venue: str
    rank: int
    connected: bool
    history_lost: bool = False


@dataclass
class RouteReport(Command):
    """An away venue's word on a routed order. `filled` is the total so far, so hearing it twice does no harm."""

    route_id: int
    filled: int
    price: int
    done: bool
    unknown: bool = False  # the venue says that it has no such order


@dataclass
class WithdrawQuotes(Command):
    """Forgets every quote of one venue."""

    venue: str


@dataclass
class DefineClass(Command):
    """Creates an option class or changes its rules. A period of zero turns its mechanism off.

    Each width applies from the composite bid at the same place in `width_from`.
    """

    root: str
    underlying: str
    fine_tick: int
    tick_break: int
    coarse_tick: int
    width_from: list[int]
    widths: list[int]
    pro_rata: bool = True
    drill_through: int = 0
    crosses: list[str] | None = None
    auction_ms: int = 100
    complex_auction_ms: int = 100
    complex_exposure_ms: int = 0
    route_timer_ms: int = 0
    refresh_pause_ms: int = 0
    max_strategies: int = 100_000


@dataclass
class ListSeries(Command):
    """Lists series of one class, or changes the marks of ones that are listed. They join the class's phase."""

    root: str
    symbols: list[str]
    adjusted: bool = False
    quarterly: bool = False
    added_intraday: bool = False
    by_operator: bool = False  # so that the configuration, which does not know of them, does not delist them
    starts_open: bool = False  # if the class is open, rather than going through a rotation


@dataclass
class RemoveClass(Command):
    root: str


@dataclass
class SetMaxWidth(Command):
    """One maximum composite width for the whole class, until the end of the day."""

    root: str
    width: int


@dataclass
class Appoint(Command):
    """All of the classes in which a member makes markets."""

    member: str
    roots: list[str]


@dataclass
class SetClassState(Command):
    root: str
    state: TradingState
    force: bool = False


@dataclass
class SetPhase(Command):
    """The schedule moves an option class on, or with no root, the stocks. A halt lasts until the close."""

    root: str
    phase: Phase


@dataclass
class StartDay(Command):
    """`day` is the trading day's ordinal. Series that expired before it go, and quoting is counted afresh."""

    day: int


@dataclass
class Resume(Command):
    """The venue was down from the last command until this time."""

    until_ns: int


@final
@mypyc_attr(acyclic=True)
class QuoteEntry:
    def __init__(self, entry_id: str, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.entry_id = entry_id
        self.symbol = symbol
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size


@final
@mypyc_attr(acyclic=True)
class MassQuote(Command):
    """A stock's capacity stands for none given."""

    def __init__(self, session: str, capacity: Capacity, entries: list[QuoteEntry]) -> None:
        self.session = session
        self.capacity = capacity
        self.entries = entries


@dataclass
class CancelQuotes(Command):
    """Pulls a firm's quotes in some series and classes, or if none is named, in all."""

    session: str
    symbols: list[str]
    roots: list[str]


@dataclass
class PullQuotes(Command):
    """Pulls the quotes that one session sent, because it has gone."""

    session: str


@dataclass
class NewCross(Command):
    """Orders that arrive paired. They share an instrument, a price and instructions, which give the type."""

    orders: list[NewOrder]
    agency_buys: bool = True
    auto_match: bool = False
    auto_match_limit: int = NO_PRICE
    last_priority: bool = False


@dataclass
class SetRiskLimits(Command):
    firm: str
    max_order_quantity: int = 0
    max_order_notional: int = 0
    price_collar_bps: int = 0
    max_open_orders: int = 0


@dataclass
class SetKillSwitch(Command):
    """Turning it on cancels the firm's orders and quotes."""

    firm: str
    active: bool


@dataclass
class BustTrade(Command):
    """The engine keeps no trades, so the command brings the details. Each list has the buyer's first."""

    trade_id: int
    symbol: str
    quantity: int
    price: int
    sessions: list[str]
    order_ids: list[int]
    cl_ord_ids: list[str]


@dataclass
class DropTimer(Command):
    """Forgets a timer that made the engine fail, before it can fall due again."""

    due_ns: int
    kind: int
    number: int
    name: str
