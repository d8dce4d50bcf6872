"""Sending shares to other venues, and going on with the ones that come back (rule N5)."""

from typing import Final

from openbell.engine.book.orders import Ending, Order, is_immediate
from openbell.engine.book.side import better
from openbell.engine.lifecycle.context import ROUTE_ANSWER
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.refusals import TOO_LATE, cancel_rejected
from openbell.engine.lifecycle.routes import Route
from openbell.engine.national.away import AwayMarket
from openbell.engine.vocabulary.events import Cause, Routed
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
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
    best = {
        quote.venue: quote for quote in away.best_for_router(sign) if (limit - quote.for_router(sign)[0]) * sign >= 0
    }
    refused_by = order.refused_by or []
    venues = sorted([(table[venue], venue) for venue in best if venue in table and venue not in refused_by])
    for _, venue in venues:
        quote = best[venue]
        price, size = quote.for_router(sign)
        shares = min(order.leaves, size)
        if not shares:
            break
        _send(market, order, venue, shares, price, True)
        away.routed(quote, sign, price, shares)
    return bool(venues)


def direct(market: Market, away: AwayMarket, order: Order, limit: int, iso: bool) -> None:
    """Send all of a directed order to its venue, once. Unless it is an ISO, it goes no further than another's quote."""
    venue, sign = order.terms.instructions.directed_to, order.sign
    if order.refused_by is not None:
        return
    order.refused_by = [venue]
    price, quote = limit, away.quotes.get(venue)
    for other in [] if iso else list(away.quotes.values()):
        if other is not quote:
            price = better(price, away.protected_price(other, sign), -sign)
    if abs(price) > MAX_PRICE:  # a market order that nothing bounds
        price = NO_PRICE if quote is None else away.protected_price(quote, sign)
    if price != NO_PRICE:  # a drill-through price that comes from the opening collar may be between ticks
        price = market.ticks.passive(price, sign)
    if away.executable(price, sign) > 0 and venue in market.context.routing_table:
        _send(market, order, venue, order.leaves, price, iso)


def _send(market: Market, order: Order, venue: str, shares: int, price: int, iso: bool) -> None:
    context, terms = market.context, order.terms
    order.leaves -= shares
    order.away += shares
    route_id = context.next_id()
    context.routes[route_id] = Route(route_id, order, venue, shares, price)
    context.set_timer(context.now_ns + ANSWER_WITHIN_NS, ROUTE_ANSWER, route_id, venue)
    is_directed = bool(terms.instructions.directed_to)
    context.events.append(
        Routed(route_id, venue, terms.symbol, terms.side, shares, price, terms.capacity, iso, is_directed)
    )


def take_back(market: Market, sent: Route, forgotten: bool) -> None:
    """Give an order the shares that this part of it did not fill. Those that were `forgotten` may have traded."""
    order, unfilled = sent.order, sent.unfilled()
    if unfilled:
        market.take_off_book(order)
        order.away -= unfilled
        order.leaves += unfilled
    if unfilled and forgotten:
        text = f"{sent.venue} cannot say what became of {unfilled} shares routed there, so they are not offered again"
        if order.ending is None:
            market.cancel(order, f"{text} (rule N5)", Cause.ROUTING)
            return
        order.ending.text = f"{text} (rule N5)"
    if order.ending is not None and not order.away:
        _finish_ending(market, order, order.ending)


def go_on(market: Market, order: Order) -> None:
    """Work what is left of an order, if an answer has left it off the book."""
    if order.ending is not None or not order.leaves or order.slot is not None or order.id in market.queued:
        return
    market.take_off_book(order)
    if order.replacing is None:
        reenter(market, order)
    else:
        market.book.hide(order)  # its owner no longer wants the old terms


def reenter(market: Market, order: Order) -> None:
    """Deal with shares that another venue did not fill, by the order's own terms."""
    if is_immediate(order.terms):
        market.cancel_remainder(
            order,
            "immediate-or-cancel order had nothing more to trade with, here or away (rule N5)",
            Cause.NO_LIQUIDITY,
        )
    elif market.context.holding:
        market.cancel(order, "the venue shut down while shares were away (rule N5)")
    elif market.state is TradingState.OPEN or not order.is_market():
        market.enter(order, False)
    else:
        market.cancel_remainder(
            order, "trading stopped while shares were away, and a market order never rests (rule E1)", Cause.HALTED
        )


def _finish_ending(market: Market, order: Order, ending: Ending) -> None:
    order.ending = None
    if order.status is not Status.FILLED:
        market.end(order, ending.status, ending.text, ending.cl_ord_id)
    elif ending.cl_ord_id:
        market.context.events.append(cancel_rejected(order, ending.cl_ord_id, order.terms.cl_ord_id, False, TOO_LATE))
