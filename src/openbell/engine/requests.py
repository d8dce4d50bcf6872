"""What a session can ask about its orders."""

from typing import Final, final

from openbell.engine.checks import check_minimum
from openbell.engine.commands import CancelOrder, MassCancel, NewOrder, RefuseRequest, ReplaceOrder, RequestStatus
from openbell.engine.context import EXPIRY, Context
from openbell.engine.events import CancelRejected, MassCancelled, OrderRejected, Outcome, Reason, Refusal, StatusRefused
from openbell.engine.market import TOO_LATE, Market, cancel_rejected
from openbell.engine.orders import Order, Owner, Status, is_immediate
from openbell.engine.replace import replace_order
from openbell.engine.terms import TimeInForce, TradingState

DUPLICATE: Final = Refusal(
    Reason.DUPLICATE_CL_ORD_ID, "is a duplicate: this session has already used it, so send a new one", "cl_ord_id"
)
UNKNOWN_ORDER: Final = Refusal(Reason.UNKNOWN_ORDER, "this session has no such order")
UNKNOWN_SYMBOL: Final = Refusal(Reason.UNKNOWN_SYMBOL, "is not listed on this venue", "symbol")


@final
class OrderDesk:
    def __init__(self, context: Context, markets: dict[str, Market]) -> None:
        self._context = context
        self._markets = markets
        self.owners: dict[str, Owner] = {}

    def owner(self, session: str) -> Owner:
        owner = self.owners.get(session)
        if owner is None:
            owner = self.owners[session] = Owner(session)
        return owner

    def new(self, terms: NewOrder) -> None:
        context, owner, market = self._context, self.owner(terms.session), self._markets.get(terms.symbol)
        if not owner.used_ids.claim(terms.cl_ord_id):
            context.events.append(OrderRejected(terms, DUPLICATE))
            return
        refusal = UNKNOWN_SYMBOL if market is None else _check_new(market, terms)
        if refusal is not None:
            context.events.append(OrderRejected(terms, refusal))
            return
        assert market is not None
        terms.symbol = market.listing.symbol  # one string for all of its orders
        order = Order(context.next_id(), owner, terms)
        owner.adopt(order)
        context.live_orders += 1
        if terms.time_in_force is TimeInForce.GTD:
            context.set_timer(terms.instructions.expire_ns, EXPIRY, order.id, terms.session)
        market.enter_and_describe(order, context.report(Outcome.ACCEPTED, order))
        market.settle()

    def cancel(self, request: CancelOrder) -> None:
        owner = self.owner(request.session)
        order = self._claim(owner, request.cl_ord_id, request.orig_cl_ord_id, request.order_id, False)
        if order is not None:
            market = self._markets[order.terms.symbol]
            market.end(order, Status.CANCELLED, "", request.cl_ord_id)
            market.settle()

    def replace(self, request: ReplaceOrder) -> None:
        owner, cl_ord_id = self.owner(request.terms.session), request.terms.cl_ord_id
        order = self._claim(owner, cl_ord_id, request.orig_cl_ord_id, request.order_id, True)
        if order is None:
            return
        market = self._markets[order.terms.symbol]
        refusal = replace_order(market, order, request)
        if refusal is not None:
            self._turn_down(order, cl_ord_id, True, request.cancel_on_reject, refusal)
        market.settle()

    def refuse(self, request: RefuseRequest) -> None:
        owner, was_replace = self.owner(request.session), request.was_replace
        order = self._claim(owner, request.cl_ord_id, request.orig_cl_ord_id, request.order_id, was_replace)
        if order is not None:
            refusal = Refusal(Reason.UNSUPPORTED, request.fault)
            self._turn_down(order, request.cl_ord_id, was_replace, request.cancel_on_reject, refusal)

    def _turn_down(self, order: Order, cl_ord_id: str, was_replace: bool, cancel: bool, refusal: Refusal) -> None:
        order.owner.used_ids.bind_latest(0)
        self._context.events.append(cancel_rejected(order, cl_ord_id, "", was_replace, refusal))
        if cancel:
            self.cancel_all([order], "the replace was refused, and asked that the order be cancelled if so (rule E3)")

    def _claim(self, owner: Owner, cl_ord_id: str, orig: str, order_id: int, was_replace: bool) -> Order | None:
        """Find the live order that a cancel or a replace names, and use up the request's ID; or refuse it."""
        order = owner.find(orig, order_id)
        refusal = _check_target(order, orig) if owner.used_ids.claim(cl_ord_id) else DUPLICATE
        if refusal is None:
            assert order is not None
            owner.used_ids.bind_latest(order.id)
            return order
        if order is None:
            event = CancelRejected(owner.session, cl_ord_id, orig, 0, None, Status.REJECTED, 0, was_replace, refusal)
        else:
            event = cancel_rejected(order, cl_ord_id, orig, was_replace, refusal)
        self._context.events.append(event)
        return None

    def status(self, request: RequestStatus) -> None:
        order = self.owner(request.session).find(request.cl_ord_id, request.order_id)
        if order is None:
            self._context.events.append(StatusRefused(request, UNKNOWN_ORDER))
        else:
            self._context.report(Outcome.STATUS, order)

    def mass_cancel(self, request: MassCancel) -> None:
        owner = self.owner(request.session)
        refusal = UNKNOWN_SYMBOL if request.symbol and request.symbol not in self._markets else None
        if not owner.used_ids.claim(request.cl_ord_id):
            refusal = DUPLICATE
        orders = [] if refusal else [o for o in owner.live_orders(request.symbol) if request.sign in (0, o.sign)]
        self._context.events.append(MassCancelled(request, len(orders), refusal))
        self.cancel_all(orders, "cancelled by a mass cancel request")

    def cancel_all(self, orders: list[Order], text: str) -> None:
        """They all go before any market settles, so that none of them trades on the way out."""
        for order in orders:
            self._markets[order.terms.symbol].cancel(order, text)
        for symbol in sorted({order.terms.symbol for order in orders}):
            self._markets[symbol].settle()

    def expire(self, session: str, order_id: int) -> None:
        order = self.owner(session).by_id.get(order_id)
        if order is not None and order.status is Status.LIVE:
            market = self._markets[order.terms.symbol]
            market.end(order, Status.EXPIRED, "good-till-date order reached its expiry time")
            market.settle()


def _check_new(market: Market, terms: NewOrder) -> Refusal | None:
    refusal = market.check(terms) or check_minimum(terms)
    state = market.state
    if refusal is not None or state is TradingState.OPEN:
        return refusal
    if state is not TradingState.QUEUING:
        text = f"{terms.symbol} is {state.name.lower()}; send the order again once it opens"
        return Refusal(Reason.NOT_OPEN, f"{text} (rule N6)" if state is TradingState.HALTED else text)
    if is_immediate(terms):
        return Refusal(Reason.NOT_OPEN, "nothing trades before the open, so IOC and FOK are refused", "time_in_force")
    return None


def _check_target(order: Order | None, orig: str) -> Refusal | None:
    if order is None:
        return UNKNOWN_ORDER
    if order.status is Status.CANCEL_PENDING:
        return Refusal(Reason.PENDING, "the order is already being cancelled")
    if order.status is not Status.LIVE:
        return TOO_LATE
    if orig and orig != order.terms.cl_ord_id:
        text = f"the order has been replaced since, and is now known as {order.terms.cl_ord_id}"
        return Refusal(Reason.UNKNOWN_ORDER, text, "orig_cl_ord_id")
    return None
