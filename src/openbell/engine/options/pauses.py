"""The route timer and the liquidity refresh pause, which each hold an order on the book for a while (rule C2)."""

from openbell.engine.auctions.allocation import is_customer
from openbell.engine.auctions.option_class import MILLISECOND_NS
from openbell.engine.book.orders import Order, is_immediate
from openbell.engine.lifecycle.context import PERIOD_END
from openbell.engine.national.protected import is_working
from openbell.engine.options.series_state import SeriesState
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import AuctionKind, AuctionStarted
from openbell.engine.vocabulary.terms import Capacity, Routing, Status

ROUTE_TIMER = "a route timer"
REFRESH_PAUSE = "a liquidity refresh pause"


def may_be_paused(order: Order) -> bool:
    instructions = order.terms.instructions
    return not (is_immediate(order.terms) or instructions.is_quote or instructions.iso)


def pause_for_refresh(series: SeriesState, order: Order) -> bool:
    """Trade at the NBBO. If that exhausts a market maker's quote, hold the rest there rather than go on to worse."""
    sign, pause_ms = order.sign, series.option_class.rules.refresh_pause_ms
    price = series.quote(-sign) if pause_ms else NO_PRICE
    if price == NO_PRICE or (order.limit() - price) * sign < 0:
        return False
    at_nbbo = series.side(-sign).beyond(price + sign)
    quotes = [o for o in at_nbbo if o.terms.instructions.is_quote and o.terms.capacity is Capacity.MARKET_MAKER]
    series.take(order, price, False, True)
    if not is_working(order) or not any(quote.status is Status.FILLED for quote in quotes):
        return False
    _pause(series, order, price, pause_ms, REFRESH_PAUSE)
    return True


def expose_before_routing(series: SeriesState, order: Order) -> bool:
    sign, context, timer_ms = order.sign, series.context, series.option_class.rules.route_timer_ms
    instructions = order.terms.instructions
    if not timer_ms or instructions.routing is not Routing.ROUTABLE or instructions.directed_to:
        return False
    if instructions.skips_exposure:
        return False
    series.take(order, order.limit(), False, True)
    price = series.away.facing(sign)
    if (
        not is_working(order)
        or price == NO_PRICE
        or (series.protected_limit(order, order.limit(), False)[0] - price) * sign < 0
    ):
        return False
    if not any(quote.venue in context.routing_table for quote in series.away.best_for_router(sign)):
        return False
    _pause(series, order, price, timer_ms, ROUTE_TIMER)
    if order.pause_id:
        ends_ns = context.now_ns + timer_ms * MILLISECOND_NS
        notice = AuctionStarted(
            series.listing,
            order.pause_id,
            AuctionKind.ROUTE_TIMER,
            sign > 0,
            order.leaves,
            price,
            ends_ns,
            is_customer(order),
        )
        context.events.append(notice)
    return True


def _pause(series: SeriesState, order: Order, limit: int, period_ms: int, what: str) -> None:
    context = series.context
    price, display_price, _ = series.resting_prices(order, limit, False)
    if price <= 0 or display_price == 0:
        price, display_price = limit, NO_PRICE
        series.book.hide(order)
    series.book.rest(order, price, display_price)
    order.pause_id = context.next_id()
    series.watch(order)
    series.pauses[order.pause_id] = (order, what)
    context.set_timer(context.now_ns + period_ms * MILLISECOND_NS, PERIOD_END, order.pause_id, series.listing.symbol)
    context.restate(order, f"held for {period_ms} ms by {what} (rule C2)", Cause.PAUSED)
