"""Whether a series may open (rule O3), and at what price (rule O4)."""

from typing import final

from openbell.engine.auctions.uncrossing import Curve, Uncrossing, best_runs, nearest_tick, uncrossing_at
from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks, format_price
from openbell.engine.vocabulary.terms import Capacity


@final
class QueuingBook:
    """Market orders stand at an unlimited price. Orders that are not market makers' are also filed apart."""

    def __init__(self) -> None:
        self.bids = Ladder(1)
        self.asks = Ladder(-1)
        self.other_bids = Ladder(1)
        self.other_asks = Ladder(-1)

    def add(self, order: Order) -> None:
        buys = order.sign > 0
        order.watch = (self.bids if buys else self.asks).join(order, order.limit(), order.leaves)
        if order.terms.capacity is not Capacity.MARKET_MAKER:
            order.second_watch = (self.other_bids if buys else self.other_asks).join(order, order.limit(), 0)


@final
class Obstacle:
    """`condition` is a word for scripts, and `orders` are the ones to blame."""

    def __init__(self, condition: str, text: str, orders: list[Order]) -> None:
        self.condition = condition
        self.text = text
        self.orders = orders


def _first(ladder: Ladder) -> Order | None:
    """The oldest at the best price."""
    level = ladder.best
    return None if level is None or level.first is None else level.first.order


def _describe(order: Order) -> str:
    price = "at the market" if order.is_market() else f"at {format_price(order.limit())}"
    side = "buy" if order.sign > 0 else "sell"
    return f"order {order.id} ({order.terms.session}'s {order.terms.cl_ord_id}) to {side} {price}"


def condition_unmet(book: QueuingBook, bid: int, ask: int, max_width: int) -> str:
    """The maximum composite width check. It runs on every change, so the words are left to `obstacle`."""
    if ask == NO_PRICE:
        return "no_composite_offer"
    if bid > ask:
        return "composite_crossed"
    if ask - bid <= max_width:
        return ""
    order = _through_midpoint(book, bid, ask)
    if order is not None:
        return "market_order" if order.is_market() else "order_through_midpoint"
    buy, sell = book.bids.best, book.asks.best
    return "orders_lock_or_cross" if buy is not None and sell is not None and buy.price >= sell.price else ""


def _through_midpoint(book: QueuingBook, bid: int, ask: int) -> Order | None:
    for ladder in (book.other_bids, book.other_asks):
        order = _first(ladder)
        if order is not None and (2 * order.limit() - bid - ask) * order.sign > 0:
            return order
    return None


def obstacle(book: QueuingBook, bid: int, ask: int, max_width: int) -> Obstacle | None:
    condition = condition_unmet(book, bid, ask, max_width)
    if not condition:
        return None
    if ask == NO_PRICE:
        return Obstacle(condition, "there is no offer from an appointed market maker or another venue (rule O3)", [])
    market = f"the composite market, {format_price(bid)} x {format_price(ask)},"
    if bid > ask:
        return Obstacle(condition, f"{market} is crossed (rule O3)", [])
    wide = f"{market} is wider than the maximum of {format_price(max_width)}, and"
    order = _through_midpoint(book, bid, ask)
    if order is not None:
        beyond = f"is beyond its midpoint of {format_price((bid + ask) // 2)} and is not a market maker's"
        return Obstacle(condition, f"{wide} {_describe(order)} {beyond} (rule O3)", [order])
    buy, sell = _first(book.bids), _first(book.asks)
    assert buy is not None and sell is not None
    return Obstacle(condition, f"{wide} {_describe(buy)} locks or crosses {_describe(sell)} (rule O3)", [buy, sell])


def _curve(ladder: Ladder, edge: int) -> Curve:
    """As far as the far edge of the collar."""
    curve, level = Curve(ladder.sign), ladder.best
    while level is not None and level.rank >= edge * ladder.sign:
        curve.add(level.price, level.size)
        level = level.worse
    return curve


def opening_price(book: QueuingBook, ticks: Ticks, twice_low: int, twice_high: int) -> Uncrossing | None:
    """The best price in a collar, whose edges come doubled because they can fall between two units."""
    low = ticks.passive(max((twice_low + 1) // 2, 1), -1)
    high = ticks.passive(twice_high // 2, 1)
    demand, supply = _curve(book.bids, low), _curve(book.asks, high)
    runs = best_runs(demand, supply, ticks, low, high)
    if not runs:
        return None
    # An imbalance pushes the price as far as it goes toward the heavier side.
    ends: list[int] = []
    for first, last in runs:
        imbalance = demand.at(first) - supply.at(first)
        ends += [last] if imbalance > 0 else [first] if imbalance < 0 else [first, last]
    return uncrossing_at(demand, supply, nearest_tick(ticks, ends[0], ends[-1], twice_low + twice_high, 4))
