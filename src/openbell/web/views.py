"""The engine's state as the API shows it."""

import math
from typing import Any

from openbell.clock import format_time
from openbell.engine.auctions.allocation import is_customer, orders_at
from openbell.engine.auctions.market import OptionMarket
from openbell.engine.auctions.stocks.hours import StockHours
from openbell.engine.book.orders import Order
from openbell.engine.book.side import BookSide
from openbell.engine.complex.legs import implied
from openbell.engine.complex.strategy import StrategyMarket
from openbell.engine.equities.market import EquityMarket
from openbell.engine.lifecycle.market import Market
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.options.rotation import Rotation
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary.prices import NO_PRICE, format_price
from openbell.engine.vocabulary.terms import Phase, TradingState

Json = dict[str, Any]


def price_text(price: int) -> str | None:
    return None if price == NO_PRICE else format_price(price)


def hours_text(stock: StockHours) -> str:
    return "regular" if stock.hours is Phase.OPEN else stock.hours.name.lower()


def condition_view(market: Market) -> Json:
    """Everything about a market but its orders."""
    view: Json = {"symbol": market.listing.symbol, "state": market.state.name.lower()}
    if isinstance(market, ProtectedMarket):
        view["nbbo"] = {"bid": price_text(market.away.bid), "ask": price_text(market.away.ask)}
    if isinstance(market, EquityMarket):
        view["pbbo"] = dict(zip(("bid", "ask"), map(price_text, market.pbbo()), strict=True))
        if market.auctions is not None or market.context.stock_hours.extended:
            view["hours"] = hours_text(market)
        view["short_sale_restricted"] = market.short_sale_restricted
        view["price_bands"] = {"lower": price_text(market.lower_band), "upper": price_text(market.upper_band)}
    if isinstance(market, OptionMarket):
        view["auction"] = auction_view(market)
    if isinstance(market, StrategyMarket):
        view |= strategy_view(market)
    return view


def book_view(market: Market, limit: int) -> Json:
    view = condition_view(market)
    view["bids"] = [_order_view(order) for order in _in_priority(market, market.bids, limit)]
    view["asks"] = [_order_view(order) for order in _in_priority(market, market.asks, limit)]
    waiting = market.waiting()
    if isinstance(market, SeriesMarket) and market.state is TradingState.QUEUING:
        view["opening"] = opening_view(market)
        queued = sorted((order for order in waiting if order.watch), key=lambda o: (-o.limit() * o.sign, o.priority))
        for name, sign in (("bids", 1), ("asks", -1)):
            side = [order for order in queued if order.sign == sign][:limit]
            view[name] = [_order_view(order) | {"price": price_text(order.terms.price)} for order in side]
        waiting = [order for order in waiting if not order.watch]
    waiting = sorted(waiting, key=lambda order: order.priority)[:limit]
    view["waiting"] = [_order_view(order) | {"why": market.why_waiting(order)} for order in waiting]
    return view


def _in_priority(market: Market, side: BookSide, limit: int) -> list[Order]:
    """Where the rest share pro rata, priority customers come first at each price (rule O2)."""
    orders = side.in_priority(limit)
    if not orders or not isinstance(market, OptionMarket) or not market.option_class.rules.pro_rata:
        return orders
    last = orders[-1].price  # the limit may have cut this price's queue short
    orders = [order for order in orders if order.price != last] + orders_at(side, last)
    return sorted(orders, key=lambda o: (-o.price * o.sign, o.priority if is_customer(o) else math.inf))[:limit]


def opening_view(series: SeriesMarket) -> Json:
    """Why a series has not opened."""
    view: Json = {
        "symbol": series.listing.symbol,
        "state": series.state.name.lower(),
        "in_rotation": series.in_rotation,
    }
    if series.state is not TradingState.QUEUING:
        return view | {"condition": None, "reason": f"the series is {view['state']}", "orders": []}
    # Asking must change nothing, so a series with nothing queued is lent an empty rotation.
    rotation = series.rotation() if series.has_rotation() else Rotation(series)
    (bid, ask), obstacle = rotation.composite(), rotation.obstacle()
    view["composite"] = {"bid": price_text(bid), "ask": price_text(ask)}
    view["max_composite_width"] = price_text(series.option_class.max_width(bid))
    if obstacle is None:
        reason = "it would open, but the schedule or an operator has yet to start the rotation"
        return view | {"condition": "rotation_not_started", "reason": reason, "orders": []}
    orders = [_order_view(order) | {"price": price_text(order.terms.price)} for order in obstacle.orders]
    return view | {"condition": obstacle.condition, "reason": obstacle.text, "orders": orders}


def strategy_view(strategy: StrategyMarket) -> Json:
    return {
        "symbol": strategy.listing.symbol,
        "state": strategy.state.name.lower(),
        "legs": [{"symbol": leg.market.listing.symbol, "ratio": leg.ratio} for leg in strategy.legs],
        "bid": price_text(strategy.bids.best()),
        "ask": price_text(strategy.asks.best()),
        "implied": {"bid": price_text(implied(strategy.legs, 1)), "ask": price_text(implied(strategy.legs, -1))},
    }


def auction_view(market: OptionMarket) -> Json | None:
    auction = market.auction
    if auction is None:
        return None
    return {
        "auction_id": str(auction.id),
        "symbol": market.listing.symbol,
        "kind": auction.kind.name.lower(),
        "side": "buy" if auction.agency.sign > 0 else "sell",
        "quantity": auction.agency.leaves,
        "price": price_text(auction.price),
        "responses": len(auction.responses),
        "ends": format_time(auction.ends_ns),
    }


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
