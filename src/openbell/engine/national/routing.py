"""Sending shares to other venues, and taking their answers (rule N5)."""

from typing import Final

from openbell.engine.book.orders import Ending, Order, is_immediate
from openbell.engine.lifecycle.context import ROUTE_ANSWER, Route
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.refusals import TOO_LATE, cancel_rejected
from openbell.engine.national.away import AwayMarket
from openbell.engine.vocabulary.commands import RouteReport
from openbell.engine.vocabulary.events import Liquidity, Routed
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.tape import HiddenTraded
from openbell.engine.vocabulary.terms import SECOND_NS, Status, TradingState

ANSWER_WITHIN_NS: Final = SECOND_NS
ROUTED_TRADE_IDS: Final = 27 * 36**8  # written in base 36, as feed handlers show them, these start with R


def route(market: Market, away: AwayMarket, order: Order, limit: int) -> bool:
    """Route to the venues at the best protected price. False if there is none that can be reached."""
    context, sign = market.context, order.sign
    protected = away.facing(sign)
    if protected == NO_PRICE or (protected - limit) * sign > 0:
        return False
    table = context.routing_table
    best = {quote.venue: quote for quote in away.best_for_router(sign) if quote.is_within(sign, limit)}
    venues = sorted([(table[venue], venue) for venue in best if venue in table])
    for _, venue in venues:
        quote = best[venue]
        shares, price = min(order.leaves, quote.router_size(sign)), quote.price_facing(sign)
        if not shares:
            break
        order.leaves -= shares
        order.away += shares
        route_id = context.next_id()
        context.routes[route_id] = Route(route_id, order, venue, shares, price)
        context.set_timer(context.now_ns + ANSWER_WITHIN_NS, ROUTE_ANSWER, route_id, venue)
        context.events.append(
            Routed(route_id, venue, order.terms.symbol, order.terms.side, shares, price, order.terms.capacity)
        )
        away.routed(quote, sign, shares)
    return bool(venues)


def take_fill(market: Market, sent: Route, report: RouteReport) -> None:
    """Give the owner whatever the report adds to the total, up to the size that was routed."""
    context, order = market.context, sent.order
    shares = min(report.filled, sent.quantity) - sent.filled
    if shares > 0:
        sent.filled += shares
        order.away -= shares
        price, trade_id = _fill_price(sent, report), ROUTED_TRADE_IDS + context.next_trade_id()
        context.events.append(HiddenTraded(market.listing, context.next_id(), trade_id, shares, price))
        market.book_fill(order, shares, price, trade_id, Liquidity.ROUTED, sent.venue)


def give_feedback(away: AwayMarket, sent: Route, report: RouteReport) -> None:
    """Execution or cancellation feedback, from a routed order that has ended (rule N3)."""
    sign = sent.order.sign
    away.route_ended(sent.venue, sign, sent.price if sent.filled < sent.quantity else _fill_price(sent, report) - sign)


def take_back(market: Market, sent: Route, forgotten: bool) -> None:
    """Go on with an order now that this part of it has ended. Shares that were `forgotten` may have traded."""
    order, unfilled = sent.order, sent.quantity - sent.filled
    if unfilled:
        market.take_off_book(order)
        order.away -= unfilled
        order.leaves += unfilled
    if unfilled and forgotten:
        text = f"{sent.venue} cannot say what became of {unfilled} shares routed there, so they are not offered again"
        if order.ending is None:
            market.cancel(order, f"{text} (rule N5)")
            return
        order.ending.text = f"{text} (rule N5)"
    if order.ending is not None:
        if not order.away:
            _finish_ending(market, order, order.ending)
    elif order.leaves and order.slot is None and order.id not in market.queued:
        market.take_off_book(order)
        reenter(market, order)


def reenter(market: Market, order: Order) -> None:
    """Deal with shares that another venue did not fill, by the order's own terms."""
    if is_immediate(order.terms):
        market.cancel(order, "immediate-or-cancel order had nothing more to trade with, here or away (rule N5)")
    elif market.state is TradingState.OPEN or not order.is_market():
        market.enter(order, False)
    else:
        market.cancel(order, "trading stopped while shares were away, and a market order never rests (rule E1)")


def _finish_ending(market: Market, order: Order, ending: Ending) -> None:
    order.ending = None
    if order.status is not Status.FILLED:
        market.end(order, ending.status, ending.text, ending.cl_ord_id)
    elif ending.cl_ord_id:
        market.context.events.append(cancel_rejected(order, ending.cl_ord_id, order.terms.cl_ord_id, False, TOO_LATE))


def _fill_price(sent: Route, report: RouteReport) -> int:
    return report.price if 0 < report.price <= MAX_PRICE else sent.price
