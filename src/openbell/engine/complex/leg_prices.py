"""Splitting a net price into leg prices (rule C1). Everything here is in cents.

Of the splits that add up exactly and stay within each leg's bounds, we want the least sum of squared distances from the
legs' midpoints. Raising prices one step at a time, cheapest step first, gets to within one ratio of the net price. The
best exact split is then at most twice the largest ratio's number of steps away, which is few enough to search.
"""

from typing import Final, final

from mypy_extensions import i64

_STEEPEST: Final = 1 << 40


@final
class LegRange:
    def __init__(self, ratio: int, low: int, high: int, twice_middle: int) -> None:
        """A sold leg is kept as a bought one with negative prices, so that every weight is positive."""
        self.sign = 1 if ratio > 0 else -1
        self.weight = abs(ratio)
        self.low = low if ratio > 0 else -high
        self.high = high if ratio > 0 else -low
        self.twice_middle = twice_middle * self.sign

    def at_slope(self, slope: int) -> int:
        """The highest price whose last step costs no more than `slope` for each unit of weight."""
        return max(self.low, min(self.high, (slope * self.weight + self.twice_middle + 1) // 2))

    def cost(self, price: int) -> int:
        distance = 2 * price - self.twice_middle
        return distance * distance


def first_split(start: int, stop: int, sign: i64, legs: list[LegRange]) -> tuple[int, list[int]] | None:
    """The first net price that has a split, going from `start` to `stop` in the direction of `sign`.

    Between the lowest and the highest net price, no gap is wider than the largest ratio.
    """
    if any(leg.low > leg.high for leg in legs):
        return None
    lowest, highest = _total(legs, [leg.low for leg in legs]), _total(legs, [leg.high for leg in legs])
    net = max(start, lowest) if sign > 0 else min(start, highest)
    while (stop - net) * sign >= 0 and lowest <= net <= highest:
        prices = _split(net, legs)
        if prices is not None:
            return net, prices
        net += sign
    return None


def _split(net: int, legs: list[LegRange]) -> list[int] | None:
    prices = _approach(net, legs)
    short = net - _total(legs, prices)
    exact = _close_gap(short, legs, prices) if short else prices
    return None if exact is None else [price * legs[index].sign for index, price in enumerate(exact)]


def _total(legs: list[LegRange], prices: list[int]) -> int:
    total = 0
    for index, leg in enumerate(legs):
        total += leg.weight * prices[index]
    return total


def _approach(net: int, legs: list[LegRange]) -> list[int]:
    def fits(slope: int) -> bool:
        return _total(legs, [leg.at_slope(slope) for leg in legs]) <= net

    low, high = -1, 1
    while not fits(low):
        low *= 4
    while high < _STEEPEST and fits(high):
        high *= 4
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if fits(middle) else (low, middle)
    prices = [leg.at_slope(low) for leg in legs]
    while (cheapest := _cheapest_step(legs, prices)) >= 0 and _total(legs, prices) + legs[cheapest].weight <= net:
        prices[cheapest] += 1
    return prices


def _cheapest_step(legs: list[LegRange], prices: list[int]) -> int:
    best, best_cost, best_weight = -1, 0, 1
    for index, leg in enumerate(legs):
        cost = 2 * prices[index] + 1 - leg.twice_middle
        if prices[index] < leg.high and (best < 0 or cost * best_weight < best_cost * leg.weight):
            best, best_cost, best_weight = index, cost, leg.weight
    return best


def _close_gap(short: int, legs: list[LegRange], start: list[int]) -> list[int] | None:
    steps = 2 * max([leg.weight for leg in legs])
    best: dict[int, tuple[int, list[int]]] = {0: (0, [])}  # by how far the legs so far move the net price
    for index, leg in enumerate(legs):
        reach = steps * max([0] + [later.weight for later in legs[index + 1 :]])
        further: dict[int, tuple[int, list[int]]] = {}
        for price in range(max(leg.low, start[index] - steps), min(leg.high, start[index] + steps) + 1):
            move, cost = leg.weight * (price - start[index]), leg.cost(price)
            for moved, so_far in best.items():
                if abs(short - moved - move) <= reach:
                    known = further.get(moved + move)
                    if known is None or so_far[0] + cost < known[0]:
                        further[moved + move] = (so_far[0] + cost, [*so_far[1], price])
        best = further
    return best[short][1] if short in best else None
