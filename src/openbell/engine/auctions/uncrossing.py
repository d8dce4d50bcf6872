"""One price for many orders: what a series' opening (rule O4) and a stock's auctions (rule A3) have in common.

Demand falls as the price rises and supply grows, so the best prices lie on either side of where the two cross, and a
binary search finds them. Each rule then breaks the tie that is left in its own way.
"""

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.matching import Match
from openbell.engine.vocabulary.prices import Ticks
from openbell.engine.vocabulary.terms import TradeKind


@final
@mypyc_attr(acyclic=True)
class Curve:
    """How much would trade at each price: demand if `sign` is 1, and supply if it is -1."""

    def __init__(self, sign: i64) -> None:
        self.sign: int = sign
        self.prices: list[int] = []  # the most aggressive first
        self.totals: list[int] = []

    def add(self, price: int, size: int) -> None:
        """Each price is no more aggressive than the one before."""
        if self.prices and self.prices[-1] == price:
            self.totals[-1] += size
        elif size:
            self.totals.append(size + (self.totals[-1] if self.totals else 0))
            self.prices.append(price)

    def steps_within(self, price: int) -> int:
        low, high = 0, len(self.prices)
        while low < high:
            middle = (low + high) >> 1
            if self.prices[middle] >= price if self.sign > 0 else self.prices[middle] <= price:
                low = middle + 1
            else:
                high = middle
        return low

    def at(self, price: int) -> int:
        steps = self.steps_within(price)
        return self.totals[steps - 1] if steps else 0


@final
@mypyc_attr(acyclic=True)
class Uncrossing:
    def __init__(self, price: int, buying: int, selling: int) -> None:
        self.price = price
        self.buying = buying
        self.selling = selling
        self.matched = min(buying, selling)


def uncrossing_at(demand: Curve, supply: Curve, price: int) -> Uncrossing:
    return Uncrossing(price, demand.at(price), supply.at(price))


def best_runs(demand: Curve, supply: Curve, ticks: Ticks, low: int, high: int) -> list[tuple[int, int]]:
    """The ticks from `low` to `high` that match the most, and of those leave the least imbalance.

    They come as the ends of at most two adjoining runs, the lower first, along each of which neither curve changes.
    """
    if low > high:
        return []
    below, above = low - 1, high + 1  # demand meets supply up to the first, and falls short of it from the second
    while above - below > 1:
        middle = (below + above) >> 1
        tick = ticks.passive(middle, 1)
        if demand.at(tick) >= supply.at(tick):
            below = middle
        else:
            above = middle
    prices = [ticks.passive(below, 1)] if below >= low else []
    prices += [above] if above <= high else []
    options = [uncrossing_at(demand, supply, price) for price in prices]
    most = max([option.matched for option in options])
    least = min([abs(option.buying - option.selling) for option in options if option.matched == most])
    return [
        _run_around(demand, supply, ticks, option.price, low, high)
        for option in options
        if most and option.matched == most and abs(option.buying - option.selling) == least
    ]


def _run_around(demand: Curve, supply: Curve, ticks: Ticks, price: int, low: int, high: int) -> tuple[int, int]:
    bids, asks = demand.steps_within(price), supply.steps_within(price)
    low, high = max(low, supply.prices[asks - 1]), min(high, demand.prices[bids - 1])
    if bids < len(demand.prices):
        low = max(low, demand.prices[bids] + 1)
    if asks < len(supply.prices):
        high = min(high, supply.prices[asks] - 1)
    return ticks.passive(low, -1), ticks.passive(high, 1)


def nearest_tick(ticks: Ticks, low: int, high: int, target: int, parts: int) -> int:
    """The tick from `low` to `high` that is nearest to `target / parts`, or the lower of two."""
    under = ticks.passive(min(max(target // parts, low), high), 1)
    over = min(ticks.behind(under, -1), high)
    return over if abs(parts * over - target) < abs(parts * under - target) else under


def pair_off(market: Market, buys: list[Match], sells: list[Match], kind: TradeKind) -> None:
    """Trade two allocations of the same size, each in its order."""
    at = 0
    for buy in buys:
        while buy.quantity:
            sell = sells[at]
            quantity = min(buy.quantity, sell.quantity)
            market.trade(buy.maker, sell.maker, quantity, buy.price, kind)
            buy.quantity -= quantity
            sell.quantity -= quantity
            at += int(not sell.quantity)
