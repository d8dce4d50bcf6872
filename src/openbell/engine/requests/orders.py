"""What a session can ask about its orders."""

from heapq import heappop
from typing import Final, final

from openbell.engine.auctions.crosses import check_cross, execute_cross
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.book.orders import Ending, Order, Owner, id_of, is_immediate
from openbell.engine.complex.checks import facing_of
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.lifecycle.bust import bust_side
from openbell.engine.lifecycle.checks import check_minimum
from openbell.engine.lifecycle.context import EXPIRY, Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.refusals import STOPPING, TOO_LATE, cancel_rejected
from openbell.engine.listings import Listings
from openbell.engine.requests.cancelling import PER_TURN, can_wait, is_waiting, withdraw
from openbell.engine.requests.lingering import allows_lingering, linger, stands_still
from openbell.engine.requests.purge import check_purge, covered_by
from openbell.engine.requests.replace import keeps_its_id, replace_order
from openbell.engine.requests.risk import KILLED, Risk
from openbell.engine.vocabulary.commands import (
    BustTrade,
    CancelOrder,
    ConfigureSession,
    MassCancel,
    NewCross,
    NewOrder,
    Purge,
    RefuseRequest,
    ReplaceOrder,
    RequestStatus,
)
from openbell.engine.vocabulary.events import (
    CancelRejected,
    Cause,
    CrossRejected,
    MassCancelled,
    OrderRejected,
    Outcome,
    Reason,
    Refusal,
    StatusRefused,
)
from openbell.engine.vocabulary.tape import TradeBroken
from openbell.engine.vocabulary.terms import PLAIN, Feed, Status, TimeInForce, TradingState

DUPLICATE: Final = Refusal(
    Reason.DUPLICATE_CL_ORD_ID, "is a duplicate: this session has already used it, so send a new one", "cl_ord_id"
)
UNKNOWN_ORDER: Final = Refusal(Reason.UNKNOWN_ORDER, "this session has no such order")
UNKNOWN_SYMBOL: Final = Refusal(Reason.UNKNOWN_SYMBOL, "is not listed on this venue", "symbol")
_NEEDS_LEGS: Final = Refusal(Reason.UNSUPPORTED, "is a strategy, which takes only multileg orders (rule C1)", "symbol")
_CANCEL_ON_REJECT: Final = "the replace was refused, and asked that the order be cancelled if so (rule E3)"


@final
class OrderRequests:
    def __init__(self, context: Context, markets: dict[str, Market], listings: Listings) -> None:
        self._context = context
        self._listings = listings
        self._markets = markets
        self.owners: dict[str, Owner] = {}
        self.risk = Risk(self.owners, context.risk_limits)

    def owner(self, session: str) -> Owner:
        owner = self.owners.get(session)
        if owner is None:
            owner = self.owners[session] = Owner(session)
        return owner

    def configure(self, settings: ConfigureSession) -> None:
        self.owner(settings.session).configure(settings)
        self.note_settings()

    def note_settings(self) -> None:
        self.risk.regroup()
        self._context.describes_fills = any(owner.settings.describes_fills for owner in self.owners.values())

    def new(self, terms: NewOrder) -> None:
        owner = self.owner(terms.session)
        market = self._market_for(terms) if owner.claim(terms.cl_ord_id) else DUPLICATE
        refusal = (
            market
            if isinstance(market, Refusal)
            else _check_new(market, owner, terms) or self._check_risk(owner, market, terms)
        )
        if refusal is not None:
            self._context.events.append(OrderRejected(terms, refusal))
            return
        assert isinstance(market, Market)
        order = self._accept(market, owner, terms)
        market.enter_and_describe(order, self._context.report(Outcome.ACCEPTED, order))
        market.settle()

    def _check_risk(self, owner: Owner, market: Market, terms: NewOrder) -> Refusal | None:
        if terms.instructions is not PLAIN:
            venue = terms.instructions.directed_to
            if venue and venue not in self._context.routing_table:
                return Refusal(Reason.NO_ROUTE, f"no route to {venue} is connected (rule N5)", "directed_to")
            if self.risk.lockouts.keys:
                self.risk.lockouts.lift(owner, terms)
        return self.risk.check(owner, market, terms, 1)

    def _market_for(self, terms: NewOrder) -> Market | Refusal:
        if self._context.holding:
            return STOPPING
        if terms.instructions.leg_symbols is not None:
            return self._listings.strategies.resolve(terms)
        market = self._markets.get(terms.symbol)
        if market is None:
            return UNKNOWN_SYMBOL
        if market.listing.feed is Feed.COMPLEX:
            return _NEEDS_LEGS if self._context.rules.knows_strategy_symbols else UNKNOWN_SYMBOL
        return market

    def _accept(self, market: Market, owner: Owner, terms: NewOrder) -> Order:
        """Make an order of terms whose ClOrdID has just been claimed."""
        context = self._context
        if isinstance(market, StrategyMarket):
            self._listings.strategies.keep(market)
        terms.symbol = market.listing.symbol  # one string for all of its orders
        order = Order(context.next_id(), owner, terms)
        market.prepare_order(order)
        owner.adopt(order)
        context.live_orders += 1
        if terms.time_in_force is TimeInForce.GTD:
            context.set_timer(terms.instructions.expire_ns, EXPIRY, order.id, terms.session)
        return order

    def cross(self, cross: NewCross) -> None:
        owner, market = self.owner(cross.orders[0].session), self._market_for(cross.orders[0])
        refusal = market if isinstance(market, Refusal) else _check_cross(market, owner, cross)
        for terms in cross.orders:
            if refusal is None and isinstance(market, Market):
                refusal = self.risk.check(owner, market, terms, len(cross.orders))
        if refusal is not None:
            for terms in cross.orders:
                owner.claim(terms.cl_ord_id)
            self._context.events.append(CrossRejected(refusal))
            return
        assert isinstance(market, OptionMarket)
        orders: list[Order] = []
        for terms in cross.orders:
            owner.claim(terms.cl_ord_id)
            orders.append(self._accept(market, owner, terms))
        acknowledgements = [self._context.report(Outcome.ACCEPTED, order) for order in orders]
        execute_cross(market, cross, orders)
        for index, order in enumerate(orders):
            acknowledgements[index].text = market.why_waiting(order)

    def cancel(self, request: CancelOrder) -> None:
        owner = self.owner(request.session)
        order = self._claim(owner, request.cl_ord_id, request.orig_cl_ord_id, request.order_id, False)
        if order is not None:
            market = self._markets[order.terms.symbol]
            market.end(order, Status.CANCELLED, "", request.cl_ord_id)
            market.settle()

    def replace(self, request: ReplaceOrder) -> None:
        owner, cl_ord_id = self.owner(request.terms.session), request.terms.cl_ord_id
        order = self._find(owner, request.orig_cl_ord_id, request.order_id) if owner.settings.lenient_replaces else None
        keeps_id = order is not None and keeps_its_id(order, request)
        order = self._claim(owner, cl_ord_id, request.orig_cl_ord_id, request.order_id, True, keeps_id)
        if order is None:
            return
        market = self._markets[order.terms.symbol]
        refusal = replace_order(market, order, request, self.risk)
        if refusal is not None:
            self._reject(order, cl_ord_id, True, request.cancel_on_reject, refusal)
        market.settle()

    def finish_replace(self, order: Order) -> None:
        """Every venue has answered, so the replace that was waiting is judged afresh."""
        request, order.replacing = order.replacing, None
        assert request is not None
        market = self._markets[order.terms.symbol]
        refusal = replace_order(market, order, request, self.risk) if order.status is Status.LIVE else TOO_LATE
        if refusal is not None:
            self._context.events.append(cancel_rejected(order, request.terms.cl_ord_id, "", True, refusal))
            if request.cancel_on_reject and order.status is Status.LIVE:
                market.cancel(order, _CANCEL_ON_REJECT, Cause.REPLACE_REFUSED)

    def refuse(self, request: RefuseRequest) -> None:
        owner, was_replace = self.owner(request.session), request.was_replace
        order = self._claim(owner, request.cl_ord_id, request.orig_cl_ord_id, request.order_id, was_replace)
        if order is not None:
            refusal = Refusal(Reason.UNSUPPORTED, request.fault)
            self._reject(order, request.cl_ord_id, was_replace, request.cancel_on_reject, refusal)

    def _reject(self, order: Order, cl_ord_id: str, was_replace: bool, cancel: bool, refusal: Refusal) -> None:
        if cl_ord_id != order.terms.cl_ord_id:  # or it claimed nothing
            order.owner.used_ids.bind_latest(0)
        self._context.events.append(cancel_rejected(order, cl_ord_id, "", was_replace, refusal))
        if cancel:
            self.cancel_all([order], _CANCEL_ON_REJECT, Cause.REPLACE_REFUSED)

    def _claim(
        self, owner: Owner, cl_ord_id: str, orig: str, order_id: int, was_replace: bool, keeps_id: bool = False
    ) -> Order | None:
        """Find the live order that a cancel or a replace names, and use up the request's ID; or refuse it."""
        order = self._find(owner, orig, order_id)
        refusal = self._check_target(order, orig, was_replace) if keeps_id or owner.claim(cl_ord_id) else DUPLICATE
        if refusal is None:
            assert order is not None
            if not keeps_id:
                owner.used_ids.bind_latest(order.id)
            return order
        if order is None:
            event = CancelRejected(owner.session, cl_ord_id, orig, 0, None, Status.REJECTED, 0, was_replace, refusal)
        else:
            event = cancel_rejected(order, cl_ord_id, orig, was_replace, refusal)
        self._context.events.append(event)
        return None

    def _find(self, owner: Owner, cl_ord_id: str, order_id: int) -> Order | None:
        """A side of a quote needs its OrderID, since its entry's ID names both sides."""
        side = owner.quotes.get(order_id) if order_id and self._context.rules.quotes_are_accounted_for else None
        if side is not None and cl_ord_id in ("", side.terms.cl_ord_id):
            return side
        return owner.find(cl_ord_id, order_id)

    def _check_target(self, order: Order | None, orig: str, was_replace: bool) -> Refusal | None:
        if order is None:
            return UNKNOWN_ORDER
        if order.status is Status.CANCEL_PENDING:
            return Refusal(Reason.PENDING, "the order is already being cancelled")
        if order.status is not Status.LIVE:
            return TOO_LATE
        waiting = order.replacing
        if waiting is not None and was_replace:
            return Refusal(Reason.PENDING, "the order is already being replaced")
        if orig and orig != order.terms.cl_ord_id and (waiting is None or orig != waiting.terms.cl_ord_id):
            text = f"the order has been replaced since, and is now known as {order.terms.cl_ord_id}"
            return Refusal(Reason.UNKNOWN_ORDER, text, "orig_cl_ord_id")
        return self._markets[order.terms.symbol].check_cancel(order)

    def status(self, request: RequestStatus) -> None:
        order = self._find(self.owner(request.session), request.cl_ord_id, request.order_id)
        if order is None:
            self._context.events.append(StatusRefused(request, UNKNOWN_ORDER))
        else:
            self._context.report(Outcome.STATUS, order)

    def mass_cancel(self, request: MassCancel, scripted: int, is_scripted_symbol: bool) -> bool:
        """`scripted` is how many scripted orders it covers, which the caller ends if this returns True."""
        owner, refusal = self.owner(request.session), None if is_scripted_symbol else self._check_scope(request)
        if not owner.claim(request.cl_ord_id):
            refusal = DUPLICATE
        live_only = self._context.rules.waits_for_outcomes  # each that is counted gets a report
        orders = [] if refusal else self._in_scope(owner, request)
        orders = [o for o in orders if (o.status is Status.LIVE or not live_only) and self._may_cancel(o)]
        self._context.events.append(MassCancelled(request, 0 if refusal else len(orders) + scripted, refusal))
        self.cancel_all(orders, "cancelled by a mass cancel request", Cause.REQUESTED)
        return refusal is None

    def purge(self, request: Purge, is_scripted_symbol: bool) -> MassCancelled:
        """The caller adds the scripted orders to the answer, and sends it."""
        owner, lockouts, symbol = self.owner(request.session), self.risk.lockouts, request.symbol
        refusal = check_purge(request) or lockouts.check_room(request)
        if (
            symbol
            and not is_scripted_symbol
            and not (self._is_stock(symbol) or (request.is_root and symbol in self._listings.classes))
        ):
            refusal = UNKNOWN_SYMBOL
        orders: list[Order] = []
        if refusal is None:
            related = [other for other in self.owners.values() if other.member == owner.member]
            orders = covered_by(request, related if request.across_sessions else [owner])
            orders = [order for order in orders if order.status is Status.LIVE and self._may_cancel(order)]
            if request.lockout:
                lockouts.add(owner.member, request)
        cause = Cause.PURGED_SILENTLY if request.is_silent else Cause.REQUESTED
        self.cancel_all(orders, f"cancelled by a purge from session {request.session} (rule E6)", cause)
        return MassCancelled(request, len(orders), refusal)

    def _is_stock(self, symbol: str) -> bool:
        return symbol in self._markets and self._markets[symbol].listing.feed is Feed.EQUITIES

    def _check_scope(self, request: MassCancel) -> Refusal | None:
        if request.underlying and not self.roots_of(request.underlying):
            return Refusal(Reason.UNKNOWN_SYMBOL, "is not an option class or its underlying", "symbol")
        return UNKNOWN_SYMBOL if request.symbol and request.symbol not in self._markets else None

    def roots_of(self, underlying: str) -> list[str]:
        return [root for root, known in self._listings.classes.items() if underlying in (root, known.rules.underlying)]

    def _in_scope(self, owner: Owner, request: MassCancel) -> list[Order]:
        sign = request.sign
        if request.underlying:
            roots = self.roots_of(request.underlying)
            return owner.by_root.find(roots, sign) + owner.quotes_by_root.find(roots, sign)
        if not request.symbol:
            return owner.by_symbol.find(None, sign) + owner.quotes_by_root.find(None, sign)
        market = self._markets.get(request.symbol)
        sides = market.quotes_of(owner.firm) if isinstance(market, OptionMarket) else []
        quotes = [side for side in sorted(sides, key=id_of) if side.owner is owner and sign in (0, side.sign)]
        return owner.by_symbol.find([request.symbol], sign) + quotes

    def _may_cancel(self, order: Order) -> bool:
        is_live = order.status is Status.LIVE or (order.status is Status.CANCEL_PENDING and not is_waiting(order))
        return is_live and self._markets[order.terms.symbol].check_cancel(order) is None

    def _is_past_a_cut_off(self, order: Order) -> bool:
        """Asked of an order that may not be cancelled. For a live stock order, there is no other reason."""
        return order.status is Status.LIVE and self._is_stock(order.terms.symbol)

    def cancel_all(self, orders: list[Order], text: str, cause: Cause = Cause.ADMIN) -> None:
        """They all go before any market settles, so that none of them trades on the way out."""
        is_many = len(orders) > PER_TURN and self._context.rules.cancels_in_turns
        ending = Ending(Status.CANCELLED, text, "") if is_many else None
        # A late fill from another venue could still finish one of these.
        routed = {record.order_id for record in self._context.ended_routes.values()} if is_many else set[int]()
        calm: dict[str, bool] = {}  # by symbol, whether orders may linger there
        for order in orders:
            if is_waiting(order):
                continue
            symbol = order.terms.symbol
            if symbol not in calm:
                calm[symbol] = is_many and allows_lingering(self._markets[symbol])
            if not self._may_cancel(order) and not (cause is Cause.KILL_SWITCH and self._is_past_a_cut_off(order)):
                continue
            if ending is None or not can_wait(order) or (routed and order.id in routed):
                self._markets[symbol].cancel(order, text, cause)
            elif calm[symbol] and stands_still(order):
                linger(self._context, order, ending, cause)
            else:
                withdraw(self._markets[symbol], order, ending, cause)
        for symbol in sorted(calm):
            self._markets[symbol].settle()

    def set_kill_switch(self, firm: str, active: bool) -> None:
        risk = self.risk.firm(firm)
        risk.killed = active
        if active:
            self.cancel_all(
                [o for owner in risk.owners for o in [*owner.by_id.values(), *owner.quotes.values()]],
                KILLED,
                Cause.KILL_SWITCH,
            )

    def bust(self, bust: BustTrade) -> None:
        for side, session in enumerate(bust.sessions):
            bust_side(self._context, self.owner(session), bust, side)
        if (market := self._markets.get(bust.symbol)) is not None:
            self._context.events.append(TradeBroken(market.listing, bust.trade_id))

    def expire(self, session: str, order_id: int) -> None:
        """The others that are due go with it, before any market settles."""
        context, due = self._context, [(order_id, session)]
        timers = context.timers
        while context.rules.ends_together and timers and timers[0][0] <= context.now_ns and timers[0][1] == EXPIRY:
            timer = heappop(timers)
            due.append((timer[2], timer[3]))
        markets: dict[str, Market] = {}
        for number, name in due:
            order = self.owner(name).by_id.get(number)
            if order is not None and order.status is Status.LIVE and self._may_cancel(order):
                market = markets[order.terms.symbol] = self._markets[order.terms.symbol]
                order.note_cause(Cause.EXPIRED)
                market.end(order, Status.EXPIRED, "good-till-date order reached its expiry time")
        for market in markets.values():
            market.settle()


def _check_new(market: Market, owner: Owner, terms: NewOrder) -> Refusal | None:
    refusal = market.check_owner(terms, owner.member) or market.check(terms) or check_minimum(terms)
    state = market.state
    if refusal is not None or state is TradingState.OPEN:
        return refusal
    if state is not TradingState.QUEUING:
        text = f"{market.listing.symbol} is {state.name.lower()}; send the order again once it opens"
        return Refusal(Reason.NOT_OPEN, f"{text} (rule N6)" if state is TradingState.HALTED else text)
    if is_immediate(terms):
        return Refusal(Reason.NOT_OPEN, "nothing trades before the open, so IOC and FOK are refused", "time_in_force")
    return None


def _check_cross(market: Market, owner: Owner, cross: NewCross) -> Refusal | None:
    names = {terms.cl_ord_id for terms in cross.orders}
    if len(names) < len(cross.orders) or any(owner.is_duplicate(name) for name in names):
        return DUPLICATE
    if not isinstance(market, OptionMarket):
        return Refusal(Reason.UNSUPPORTED, "crosses are for options only", "symbol")
    for terms in cross.orders:
        refusal = market.check_owner(terms, owner.member) or market.check(terms)
        if refusal is not None:
            return refusal
    return check_cross(market, cross, facing_of(cross.orders[0]) if isinstance(market, StrategyMarket) else 1)
