"""The engine's state as the API shows it."""

from typing import Any

from openbell.engine.equities.market import EquityMarket
from openbell.engine.market import Market
from openbell.engine.orders import Order
from openbell.engine.prices import NO_PRICE, format_price
from openbell.engine.protected import ProtectedMarket

Json = dict[str, Any]


def price_text(price: int) -> str | None:
    return None if price == NO_PRICE else format_price(price)


def book_view(market: Market, limit: int) -> Json:
    view: Json = {"symbol": market.listing.symbol, "state": market.state.name.lower()}
    if isinstance(market, ProtectedMarket):
        view["nbbo"] = {"bid": price_text(market.away.bid), "ask": price_text(market.away.ask)}
    if isinstance(market, EquityMarket):
        view["pbbo"] = dict(zip(("bid", "ask"), map(price_text, market.pbbo()), strict=True))
        view["short_sale_restricted"] = market.short_sale_restricted
        view["price_bands"] = {"lower": price_text(market.lower_band), "upper": price_text(market.upper_band)}
    view["bids"] = [_order_view(order) for order in market.bids.in_priority(limit)]
    view["asks"] = [_order_view(order) for order in market.asks.in_priority(limit)]
    waiting = sorted(market.waiting(), key=lambda order: order.priority)[:limit]
    view["waiting"] = [_order_view(order) | {"why": market.why_waiting(order)} for order in waiting]
    return view


def _order_view(order: Order) -> Json:
    return {
        "order_id": str(order.id),
        "cl_ord_id": order.terms.cl_ord_id,
        "session": order.terms.session,
        "side": order.terms.side.name.lower(),
        "price": price_text(order.price),
        "display_price": price_text(order.display_price),
        "leaves": order.leaves,
        "displayed": order.feed_size,
    }
