"""An accepted order, and the session that owns it."""

from dataclasses import dataclass
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.book.finished import FinishedOrders, UsedIds
from openbell.engine.book.ladder import Slot
from openbell.engine.vocabulary.commands import ConfigureSession, NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.prices import NO_PRICE, UNLIMITED
from openbell.engine.vocabulary.terms import (
    PLAIN,
    Display,
    OrdType,
    Peg,
    Routing,
    Side,
    Status,
    TimeInForce,
    is_hidden,
    is_midpoint,
)

# Priority at one price (rule E1).
DISPLAYED: Final = 0
HIDDEN: Final = 1
HIDDEN_PEG: Final = 2
MIDPOINT: Final = 3
RESERVE: Final = 4
SUPPLEMENTAL: Final = 5


@dataclass
class Ending:
    """A cancel that waits for shares to come back from other venues."""

    status: Status
    text: str
    cl_ord_id: str


@dataclass
class Reach:
    """The furthest price at which a market order may trade, and what sets it."""

    price: int
    why: str


def tier_of(terms: NewOrder) -> int:
    instructions = terms.instructions
    if instructions is PLAIN:
        return DISPLAYED
    peg = instructions.peg
    if peg is Peg.NONE:
        return HIDDEN if is_hidden(instructions.display) else DISPLAYED
    if peg is Peg.MARKET_MAKER:
        return DISPLAYED
    if is_midpoint(peg):
        return MIDPOINT
    return SUPPLEMENTAL if peg is Peg.SUPPLEMENTAL else HIDDEN_PEG


def is_immediate(terms: NewOrder) -> bool:
    return terms.time_in_force is TimeInForce.IOC or terms.time_in_force is TimeInForce.FOK


def is_stop(terms: NewOrder) -> bool:
    return terms.ord_type is OrdType.STOP or terms.ord_type is OrdType.STOP_LIMIT


def honoured_minimum(terms: NewOrder) -> int:
    """Rule E2: a minimum counts only on a non-routable order that is hidden or immediate."""
    instructions = terms.instructions
    if not instructions.min_qty or instructions.routing is Routing.ROUTABLE:
        return 0
    return instructions.min_qty if tier_of(terms) != DISPLAYED or is_immediate(terms) else 0


@final
@mypyc_attr(acyclic=True)
class Order:
    def __init__(self, order_id: int, owner: "Owner", terms: NewOrder) -> None:
        self.id = order_id
        self.owner = owner
        self.terms = terms
        self.sign: i64 = 1 if terms.side is Side.BUY else -1
        self.status = Status.LIVE
        self.leaves = terms.quantity  # what can trade here; shares at other venues are in `away`
        self.away = 0
        self.filled = 0
        self.notional = 0
        self.replaces = 0
        self.archive_place = 0
        self.ending: Ending | None = None
        self.cause = Cause.NONE  # of its end
        self.replacing: ReplaceOrder | None = None  # it waits for shares to come back from other venues
        self.refused_by: list[str] | None = None  # the venues that have rejected it, or that it was directed to
        self.reach: Reach | None = None
        # Where it stands. Both prices are NO_PRICE while it is off the book.
        self.price = NO_PRICE
        self.display_price = NO_PRICE
        self.priority = 0
        self.slot: Slot | None = None
        self.reserve: Slot | None = None
        self.watch: Slot | None = None  # among the stops, the pegs, the slid orders or the queued ones
        self.second_watch: Slot | None = None  # among the short sales, or in a queuing book
        self.other_watches: list[Slot] | None = None  # among the discretionary orders, or those that move up again
        self.returns_to = NO_PRICE  # the price that a once-adjusted order would have locked
        self.elected = False
        self.has_rested = False
        self.shown_above_bid = False
        # Options.
        self.drill_price = NO_PRICE
        self.pause_id = 0  # while a route timer or a refresh pause holds it
        self.facing: i64 = 1  # -1 if a complex order wrote its strategy's legs the other way round
        self.leg_notionals: list[int] | None = None
        # What the feed was last told.
        self.feed_id = order_id
        self.feed_size = 0
        self.feed_price = NO_PRICE

    def minimum(self) -> int:
        """Shrinks to what remains (rule E2)."""
        return min(honoured_minimum(self.terms), self.leaves)

    def is_market(self) -> bool:
        return self.terms.ord_type is OrdType.MARKET or self.terms.ord_type is OrdType.STOP

    def limit(self) -> int:
        """As its book counts prices."""
        if self.terms.price != NO_PRICE:
            return self.terms.price * self.facing
        return self.sign * UNLIMITED if self.reach is None else self.reach.price

    def furthest(self) -> int:
        """Its limit, with all of its discretion used."""
        return self.limit() + self.sign * self.terms.instructions.discretion

    def goal(self) -> int:
        """The price that a re-priced order moves back toward, or NO_PRICE if it stays where it is put."""
        instructions = self.terms.instructions
        display = instructions.display
        if display is Display.MULTIPLE_SLIDE or display is Display.MULTIPLE_PRICE_ADJUST:
            return self.limit() if instructions.peg is Peg.NONE else NO_PRICE
        return self.returns_to

    def note_cause(self, cause: Cause) -> None:
        """The first stands, as its text does, while the end waits for other venues."""
        if self.cause is Cause.NONE:
            self.cause = cause

    def executing_firm(self) -> str:
        return self.terms.instructions.executing_firm or self.owner.firm

    def reported_status(self) -> Status:
        return Status.REPLACE_PENDING if self.replacing is not None and self.status is Status.LIVE else self.status

    def as_written(self, price: int) -> int:
        return price if self.facing > 0 or price == NO_PRICE else -price

    def is_slid(self) -> bool:
        return self.display_price != NO_PRICE and self.display_price != self.price

    def is_held_back(self) -> bool:
        """Whether it is on the book, but ranked or displayed short of its limit."""
        return self.slot is not None and (self.price != self.limit() or self.is_slid())

    def unwatch(self) -> None:
        if self.watch is not None:
            self.watch.leave()
            self.watch = None
        if self.second_watch is not None:
            self.second_watch.leave()
            self.second_watch = None
        if self.other_watches is not None:
            for slot in self.other_watches:
                slot.leave()
            self.other_watches = None

    def watch_too(self, slot: Slot) -> None:
        self.other_watches = [*(self.other_watches or []), slot]


def priority_of(order: Order) -> int:
    return order.priority


def id_of(order: Order) -> int:
    return order.id


def _nth_use(cl_ord_id: str, number: int) -> str:
    return f"{cl_ord_id}\x01{number}" if number else cl_ord_id  # no FIX value holds that character


def class_root(terms: NewOrder) -> str:
    """Empty for a stock order."""
    legs = terms.instructions.leg_symbols
    symbol = terms.symbol if legs is None else max(legs, key=len)  # a series' name is longer than any stock's
    return root_of(symbol) if is_series(symbol) else ""


@final
class OrderIndex:
    """Orders by side and by some name, so that a mass cancel visits only what it cancels."""

    def __init__(self) -> None:
        self._buys: dict[str, dict[int, Order]] = {}
        self._sells: dict[str, dict[int, Order]] = {}

    def add(self, name: str, order: Order) -> None:
        groups = self._buys if order.terms.side is Side.BUY else self._sells
        group = groups.get(name)
        if group is None:
            group = groups[name] = {}
        group[order.id] = order

    def remove(self, name: str, order: Order) -> None:
        groups = self._buys if order.terms.side is Side.BUY else self._sells
        group = groups[name]
        del group[order.id]
        if not group:
            del groups[name]

    def find(self, names: list[str] | None, sign: int) -> list[Order]:
        """Oldest first. None means every name, and a sign of zero both sides."""
        found: list[Order] = []
        for groups in [self._buys] * int(sign >= 0) + [self._sells] * int(sign <= 0):
            for name in list(groups) if names is None else names:
                found.extend(groups.get(name, {}).values())
        return sorted(found, key=id_of)


@final
class Owner:
    """A session, with its live orders and what it has sent since its sequence numbers were last reset."""

    def __init__(self, session: str) -> None:
        self.session = session
        self.firm = session
        self.member = session
        self.settings = ConfigureSession(session, session, session)
        self.max_replaces = 0
        self.is_silent = False  # a replay's history: it gets no reports, and keeps its orders itself
        self.reuses_ids = False
        self.has_reused_ids = False
        self.scripted_ids: dict[str, int] = {}  # the ClOrdIDs of its live scripted orders and their open requests
        self.by_id: dict[int, Order] = {}  # live orders, oldest first
        self.by_symbol = OrderIndex()
        self.by_root = OrderIndex()  # those in options, simple or complex
        self.quotes: dict[int, Order] = {}  # each side of a live quote; these are not archived
        self.quotes_by_root = OrderIndex()
        self.used_ids = UsedIds()
        self.finished = FinishedOrders()

    def configure(self, settings: ConfigureSession) -> None:
        self.settings, self.firm, self.member = settings, settings.firm, settings.member
        self.max_replaces, self.reuses_ids = settings.max_replaces, settings.reuses_ids

    def claim(self, cl_ord_id: str) -> bool:
        """Use an ID up. False if it is a duplicate."""
        if self.used_ids.claim(cl_ord_id):
            return True
        if self.is_duplicate(cl_ord_id):
            return False
        self.has_reused_ids = True
        return self.used_ids.claim(_nth_use(cl_ord_id, self._last_use(cl_ord_id) + 1))

    def is_duplicate(self, cl_ord_id: str) -> bool:
        order_id = self.order_id(cl_ord_id)
        if order_id < 0 or not self.reuses_ids:
            return order_id >= 0
        order = self.by_id.get(order_id)
        if order is None:
            return cl_ord_id in self.scripted_ids
        waiting = order.replacing
        return cl_ord_id == order.terms.cl_ord_id or (waiting is not None and cl_ord_id == waiting.terms.cl_ord_id)

    def order_id(self, cl_ord_id: str) -> int:
        """What an ID's latest use named."""
        if self.has_reused_ids:
            cl_ord_id = _nth_use(cl_ord_id, self._last_use(cl_ord_id))
        return self.used_ids.order_id(cl_ord_id)

    def _last_use(self, cl_ord_id: str) -> int:
        """Each use is stored under its own number, since those that are on disk cannot be changed."""
        used, unused = 0, 1
        while self.used_ids.order_id(_nth_use(cl_ord_id, unused)) >= 0:
            used, unused = unused, unused * 2
        while unused - used > 1:
            middle = (used + unused) >> 1
            is_used = self.used_ids.order_id(_nth_use(cl_ord_id, middle)) >= 0
            used, unused = (middle, unused) if is_used else (used, middle)
        return used

    def adopt(self, order: Order) -> None:
        """Take on an order whose ClOrdID has just been claimed."""
        self.used_ids.bind_latest(order.id)
        order.archive_place = self.finished.reserve(order.id)
        self.index(order)

    def index(self, order: Order) -> None:
        self.by_id[order.id] = order
        self.by_symbol.add(order.terms.symbol, order)
        if root := class_root(order.terms):
            self.by_root.add(root, order)

    def index_quote(self, order: Order) -> None:
        self.quotes[order.id] = order
        self.quotes_by_root.add(class_root(order.terms), order)

    def retire(self, order: Order) -> None:
        if self.is_silent:
            return
        if order.terms.instructions.is_quote:
            del self.quotes[order.id]
            self.quotes_by_root.remove(class_root(order.terms), order)
            return
        del self.by_id[order.id]
        self.by_symbol.remove(order.terms.symbol, order)
        if root := class_root(order.terms):
            self.by_root.remove(root, order)
        self.finished.record(order.archive_place, order.terms, order.status, order.filled, order.notional)

    def find(self, cl_ord_id: str, order_id: int) -> Order | None:
        """Look an order up by either name. If both are given they must agree. A finished one is a copy."""
        if cl_ord_id:
            named_id = self.order_id(cl_ord_id)
            if order_id and order_id != named_id:
                return None
            order_id = named_id
        order = self.by_id.get(order_id)
        if order is None:
            terms, status, filled, notional = self.finished.find(self.session, order_id)
            if terms is not None:
                order = Order(order_id, self, terms)
                order.status, order.leaves, order.filled, order.notional = Status(status), 0, filled, notional
        return order

    def live_orders(self) -> list[Order]:
        """Oldest first."""
        return list(self.by_id.values())

    def forget_history(self) -> None:
        self.used_ids, self.finished = UsedIds(), FinishedOrders()
        self.has_reused_ids = False
        for order in self.live_orders():
            self.used_ids.claim(order.terms.cl_ord_id)
            self.adopt(order)
            if order.replacing is not None and self.used_ids.claim(order.replacing.terms.cl_ord_id):
                self.used_ids.bind_latest(order.id)
