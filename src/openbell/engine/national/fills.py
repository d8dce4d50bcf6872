"""Giving an owner the fills that other venues report (rule N5).

A fill that comes late, or goes beyond what was routed, is taken out of what the order has left. Where that is too
little, the order's size grows by the rest, so that its counts still add up.
"""

from openbell.engine.book.orders import Order, Owner
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.routes import RelayedFill, Route, RouteRecord
from openbell.engine.national.routing import ROUTED_TRADE_IDS
from openbell.engine.vocabulary.commands import AmendRoutedFill, NewOrder, RouteReport
from openbell.engine.vocabulary.events import Cause, Liquidity, Outcome, Reported
from openbell.engine.vocabulary.prices import MAX_PRICE, format_price
from openbell.engine.vocabulary.tape import HiddenTraded
from openbell.engine.vocabulary.terms import MAX_QUANTITY, OrdType, Status


def reported_price(record: RouteRecord, report: RouteReport) -> int:
    return report.price if 0 < report.price <= MAX_PRICE else record.price


def take_fill(market: Market, sent: Route, report: RouteReport) -> None:
    """Whatever the report adds to the total, up to the size that was routed."""
    context, order, record = market.context, sent.order, sent.record
    shares = min(report.filled, record.quantity) - record.filled
    if shares > 0:
        order.away -= shares
        fill = _count(context, market, record, report, shares)
        _book(market, order, shares, fill.price, fill.trade_id, sent.venue).text = _price_text(record, fill)


def take_extra_fill(
    context: Context, market: Market | None, owner: Owner, record: RouteRecord, report: RouteReport
) -> None:
    """Whatever else it adds. The market may have been delisted since."""
    shares = min(report.filled, MAX_QUANTITY) - record.filled
    if shares > 0:
        is_beyond = report.filled > record.quantity
        how = f"beyond the {record.quantity} routed" if is_beyond else "after the route had ended"
        fill = _count(context, market, record, report, shares)
        _book_unexpected(context, market, owner, record, fill, 0, f"filled these {how}")


def take_corrected_fill(
    context: Context,
    market: Market | None,
    owner: Owner,
    record: RouteRecord,
    correction: AmendRoutedFill,
    undone: int,
    first_id: str,
) -> None:
    """The shares that were `undone` to make way for it have come off a live order's size, and go back on."""
    fill = _relay(context, market, record, correction.exec_id, correction.shares, correction.price)
    fill.first_id = first_id
    _book_unexpected(context, market, owner, record, fill, min(undone, fill.shares), "corrected a trade to this")


def _book_unexpected(
    context: Context, market: Market | None, owner: Owner, record: RouteRecord, fill: RelayedFill, spare: int, what: str
) -> None:
    """A live order's size grows by the `spare` shares, and it gives up the others."""
    shares, price, order = fill.shares, fill.price, owner.by_id.get(record.order_id)
    if order is not None and market is not None:
        _grow(order, spare)
        surplus = _make_room(market, order, shares - spare) if shares > spare else 0
        event = _book(market, order, shares, price, fill.trade_id, record.venue)
        if surplus and order.away:
            market.cancel(order, f"{record.venue} has filled more than the order had left (rule N5)", Cause.ROUTING)
    else:
        order, surplus = _fill_finished(owner, record, shares, price)
        event = context.report(Outcome.TRADED, order)
        event.trade_id, event.last_quantity, event.last_price = fill.trade_id, shares, price
        event.liquidity, event.venue = Liquidity.ROUTED, record.venue
    grown, price_text = f", so the order's size is raised by {surplus}" if surplus else "", _price_text(record, fill)
    event.text = f"{record.venue} {what}{grown} (rule N5){'; ' if price_text else ''}{price_text}"


def _book(market: Market, order: Order, shares: int, price: int, trade_id: int, venue: str) -> Reported:
    events, told = market.context.events, len(market.context.events)
    market.book_fill(order, shares, price, trade_id, Liquidity.ROUTED, venue)
    return next(event for event in events[told:] if isinstance(event, Reported) and event.trade_id == trade_id)


def _count(
    context: Context, market: Market | None, record: RouteRecord, report: RouteReport, shares: int
) -> RelayedFill:
    price = reported_price(record, report)
    record.filled += shares
    record.notional += shares * price
    return _relay(context, market, record, report.exec_id, shares, price)


def _relay(
    context: Context, market: Market | None, record: RouteRecord, exec_id: str, shares: int, reported: int
) -> RelayedFill:
    """Price a fill for its owner, print it, and remember it."""
    is_through = (reported - record.limit) * record.sign() > 0 and context.rules.checks_route_reports
    price, trade_id = record.limit if is_through else reported, ROUTED_TRADE_IDS + context.next_trade_id()
    if market is not None:
        context.events.append(HiddenTraded(market.listing, context.next_id(), trade_id, shares, price))
    fill = RelayedFill(exec_id, exec_id, trade_id, shares, price, reported)
    if exec_id:
        record.fills.append(fill)
    return fill


def _price_text(record: RouteRecord, fill: RelayedFill) -> str:
    if fill.price == fill.reported:
        return ""
    return f"{record.venue} reported {format_price(fill.reported)}, which is through the limit (rule N5)"


def _grow(order: Order, shares: int) -> None:
    order.terms = order.terms.copy()
    order.terms.quantity += shares


def _make_room(market: Market, order: Order, shares: int) -> int:
    """Take shares off a live order. Returns how many it did not have."""
    if shares < order.leaves:
        market.book.shrink(order, shares)
        market.watch(order)
        return 0
    surplus, order.leaves = shares - order.leaves, 0
    _grow(order, surplus)
    return surplus


def _fill_finished(owner: Owner, record: RouteRecord, shares: int, price: int) -> tuple[Order, int]:
    known = owner.find("", record.order_id)
    order = known or _forgotten_order(owner, record, shares)
    order.filled += shares
    order.notional += shares * price
    surplus = max(order.filled - order.terms.quantity, 0)
    order.terms.quantity += surplus
    if order.filled == order.terms.quantity:
        order.status = Status.FILLED
    if known is not None:
        place = owner.finished.place_of(order.id)
        owner.finished.record(place, order.terms, order.status, order.filled, order.notional)
    return order, surplus


def _forgotten_order(owner: Owner, record: RouteRecord, shares: int) -> Order:
    """Its session has been reset since, so its report is made from the fill alone."""
    terms = NewOrder(owner.session, record.cl_ord_id, record.symbol, record.side, shares)
    if 0 < record.limit <= MAX_PRICE:
        terms.price = record.limit
    else:
        terms.ord_type = OrdType.MARKET
    order = Order(record.order_id, owner, terms)
    order.leaves = 0
    return order
