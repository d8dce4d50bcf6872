"""Sending shares to other venues, and taking their answers (rule N5)."""

from typing import Final

from openbell.engine.away import AwayMarket
from openbell.engine.commands import RouteReport
from openbell.engine.context import ROUTE_ANSWER, Route
from openbell.engine.events import Liquidity, Routed
from openbell.engine.market import Market
from openbell.engine.orders import Order
from openbell.engine.prices import NO_PRICE
from openbell.engine.tape import HiddenTraded
from openbell.engine.terms import SECOND_NS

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
        context.events.append(Routed(route_id, venue, order.terms.symbol, order.terms.side, shares, price))
        away.routed(quote, sign, shares)
    return bool(venues)


def take_report(market: Market, away: AwayMarket, sent: Route, report: RouteReport) -> None:
    context, order = market.context, sent.order
    sent.answered = True
    shares = min(report.filled, sent.quantity) - sent.filled
    price = report.price if report.price > 0 else sent.price
    if shares > 0:
        sent.filled += shares
        order.away -= shares
        trade_id = ROUTED_TRADE_IDS + context.next_trade_id()
        context.events.append(HiddenTraded(market.listing, context.next_id(), trade_id, shares, price))
        market.book_fill(order, shares, price, trade_id, Liquidity.ROUTED, sent.venue)
    unfilled = sent.quantity - sent.filled
    if unfilled and not report.done:
        return
    del context.routes[sent.id]
    away.route_ended(sent.venue, order.sign, sent.price if unfilled else price - order.sign)
    market.settle()
    if unfilled:
        market.lift(order)
        order.away -= unfilled
        order.leaves += unfilled
    if order.ending is not None:
        if not order.away:
            market.finish_ending(order, order.ending)
    elif report.unknown and sent.in_doubt:
        text = (
            f"{sent.venue} no longer knows of {unfilled} shares routed there, so they are not offered again (rule N5)"
        )
        market.cancel(order, text)
    elif order.leaves and order.slot is None:
        market.lift(order)
        market.come_back(order)
