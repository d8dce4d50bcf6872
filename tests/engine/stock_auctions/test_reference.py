"""A slow, obvious auction, which tries every tick, against the engine's on generated books."""

import random
from collections import Counter
from fractions import Fraction

import pytest

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Liquidity, Reported
from openbell.engine.vocabulary.prices import format_price
from tests.engine.stock_auctions.rig import Day


def ticks(low, high):
    return [p for p in range(max(int(low), 1), int(high) + 1) if low <= p <= high and (p < 10_000 or p % 100 == 0)]


def slow_auction(orders, reference, short_sale_bid):
    """Each order is a dict, and they are in time order. Returns the price and each order's fill."""

    def limit(order):
        if order["side"] == "short" and short_sale_bid:
            return max(order["limit"] or 0, ticks(short_sale_bid + 1, short_sale_bid + 100)[0])
        return order["limit"]

    def willing(buys, price):
        side = [order for order in orders if (order["side"] == "buy") == buys]
        return [o for o in side if limit(o) is None or (limit(o) >= price if buys else limit(o) <= price)]

    if reference:
        width = Fraction(10 if reference <= 250_000 else 5 if reference <= 500_000 else 3, 100)
        prices = ticks(reference * (1 - width), reference * (1 + width))
    else:
        limits = [limit(order) for order in orders if limit(order)]
        prices = ticks(min(limits), max(limits)) if limits else []
    sizes = {price: [sum(o["size"] for o in willing(buys, price)) for buys in (True, False)] for price in prices}
    most = max((min(pair) for pair in sizes.values()), default=0)
    if not most:
        return 0, Counter()
    prices = [price for price in prices if min(sizes[price]) == most]
    least = min(max(sizes[price]) for price in prices)
    prices = [price for price in prices if max(sizes[price]) == least]
    target = reference or Fraction(prices[0] + prices[-1], 2)
    price, fills = min(prices, key=lambda price: (abs(price - target), price)), Counter()
    for buys in (True, False):
        parts, left = [], most
        for time, order in enumerate(willing(buys, price)):
            rank = (0, 0) if limit(order) is None else (1, -limit(order) if buys else limit(order))
            shown = min(order["floor"] or order["size"], order["size"])
            parts.append((rank, int(order["hidden"]), time, order["name"], shown))
            parts.append((rank, 2, time, order["name"], order["size"] - shown))
        for *_, name, size in sorted(parts):
            fills[name] += min(size, left)
            left -= min(size, left)
    return price, +fills


@pytest.mark.parametrize("seed", range(100))
def test_the_engine_agrees_with_an_auction_that_tries_every_tick(seed):
    rng = random.Random(seed)
    is_close, middle = rng.random() < 0.5, rng.choice([300, 9_990, 30_000, 250_000, 500_000])
    day = Day(until="15:00" if is_close else "09:00")
    near = ticks(middle - (25 if middle < 10_000 else 600), middle + (25 if middle < 9_000 else 600))
    reference = short_sale_bid = None
    if is_close or rng.random() < 0.7:
        bid, ask = sorted(rng.sample(near, 2))
        reference = Fraction(bid + ask, 2)
        day.given(f"away X {format_price(bid)} {format_price(ask)}")
        if rng.random() < 0.3:
            short_sale_bid = bid
            day.given("rule201 on")
    orders = []
    for number in range(rng.randrange(1, 16)):
        side, size = rng.choice(["buy", "buy", "sell", "short"]), rng.choice([100, 100, 200, 300, 500, 37])
        far = rng.choice(ticks(middle * 0.88, middle * 0.89) + ticks(middle * 1.11, middle * 1.12))
        limit, kind = (
            rng.choice([None, far, *rng.sample(near, 5)]),
            rng.choice(["auction"] * 3 + ["day", "hidden", "floor"]),
        )
        if is_close and kind != "auction":  # it rests, behind the away quote so that the reference stands
            side, limit = rng.choice([("buy", rng.choice([p for p in near if p <= bid])), ("sell", ask)])
        kind = kind if limit or kind == "day" else "auction"
        word = {"auction": "on-close" if is_close else "on-open", "floor": "floor=100"}.get(kind, kind)
        day.given(f"O{number} {side} {size} {f'@{format_price(limit)}' if limit else ''} {word}")
        order = {"name": f"O{number}", "side": side, "size": size, "limit": limit, "hidden": kind == "hidden"}
        orders.append(order | {"floor": 100 * (kind == "floor")})
    if seed % 2:
        day.restart()
    price, fills = slow_auction(orders, reference, short_sale_bid)

    day.send("force")
    reports = [event for event in day.events if isinstance(event, Reported) and event.liquidity is Liquidity.AUCTION]
    filled = Counter()
    for report in reports:
        filled[report.cl_ord_id] += report.last_quantity
    assert filled == fills
    assert {report.last_price for report in reports} <= {price}
    (summary,) = [event for event in day.events if isinstance(event, tape.StockAuctionHeld)]
    printed = sum(e.quantity for e in day.events[: day.events.index(summary)] if isinstance(e, tape.Traded))
    assert (summary.price, summary.quantity, printed) == (price, fills.total() // 2, fills.total() // 2)
