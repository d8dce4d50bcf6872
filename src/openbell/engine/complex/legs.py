"""A strategy's legs, and what their markets imply for it (rule C1)."""

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.auctions.allocation import is_customer, orders_at
from openbell.engine.book.side import better
from openbell.engine.complex.leg_prices import LegRange, first_split
from openbell.engine.equities.market import EquityMarket
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.options.series import SeriesMarket
from openbell.engine.vocabulary.prices import CENT, MAX_PRICE, NO_PRICE, PENNIES, UNLIMITED
from openbell.engine.vocabulary.terms import SHARES_PER_CONTRACT


@final
@mypyc_attr(acyclic=True)
class Leg:
    """`ratio` is positive if buying the strategy buys the leg. A stock's is in shares, and weighs by the hundred."""

    def __init__(self, market: ProtectedMarket, ratio: int) -> None:
        self.market = market
        self.series = market if isinstance(market, SeriesMarket) else None
        self.ratio = ratio
        self.sign = 1 if ratio > 0 else -1
        self.weight = ratio // SHARES_PER_CONTRACT if self.series is None else ratio

    def best(self, sign: i64) -> int:
        """Our own best price, hidden interest included; for a stock, the national one."""
        return self.market.quote(sign) if self.series is None else self.market.side(sign).best()


def implied(legs: list[Leg], sign: i64) -> int:
    """One side of the icMBBO."""
    net = 0
    for leg in legs:
        price = leg.best(sign * leg.sign)
        if price == NO_PRICE:
            return NO_PRICE
        net += leg.weight * price
    return net


def national(legs: list[Leg], sign: i64) -> int:
    """One side of the market that the legs' NBBOs imply. A series that nobody bids for is worth nothing."""
    net = 0
    for leg in legs:
        price = leg.market.quote(sign * leg.sign)
        if price == NO_PRICE and (leg.series is None or sign != leg.sign):
            return NO_PRICE
        net += leg.weight * max(price, 0)
    return net


def protected_price(legs: list[Leg], sign: i64) -> int:
    """The furthest that price protection lets an order on this side go just now."""
    first = legs[0].series
    assert first is not None
    amount = first.option_class.rules.complex_protection
    facing = national(legs, -sign) if amount else NO_PRICE
    return sign * UNLIMITED if facing == NO_PRICE else PENNIES.passive(facing + sign * amount, sign)


def leggable_quantity(legs: list[Leg], sign: i64) -> int:
    """How many strategies an order could trade with the legs' best prices."""
    quantity = 1 << 40
    for leg in legs:
        series, leg_sign = leg.series, sign * leg.sign
        if series is None or series.auction is not None:
            return 0
        price = leg.best(-leg_sign)
        ceiling, floor = series.away.trade_limit(1), series.away.trade_limit(-1)
        if price == NO_PRICE or price < floor or (ceiling != NO_PRICE and price > ceiling):
            return 0
        quantity = min(quantity, series.side(-leg_sign).size_within(price, 1 << 50) // abs(leg.ratio))
    # Only a crossed away market lets our own prices be worse than the national ones.
    return quantity if (protected_price(legs, sign) - implied(legs, -sign)) * sign >= 0 else 0


def customer_quantity(legs: list[Leg], sign: i64) -> int:
    """How many strategies it takes to fill every priority customer at the legs' best prices."""
    quantity = 0
    for leg in legs:
        if leg.series is not None:
            contra = leg.series.side(-sign * leg.sign)
            size = sum([order.leaves for order in orders_at(contra, contra.best()) if is_customer(order)])
            quantity = max(quantity, -(-size // abs(leg.ratio)))
    return quantity


def price_legs(
    legs: list[Leg],
    start: int,
    stop: int,
    sign: i64,
    is_contingent: bool,
    short: bool,
    guaranteed: list[int] | None = None,
) -> tuple[int, list[int]]:
    """The first net price from `start` to `stop` that the legs can add up to, or NO_PRICE, and their prices.

    A contingent cross keeps within each leg's NBBO and off priority customers' prices, and others within our own.
    With `short`, the stock leg is above the bid. A guarantee outranks price protection and the legs' markets.
    """
    ranges: list[LegRange] = []
    for index, leg in enumerate(legs):
        leg_range = _range_of(leg, is_contingent, short, guaranteed[index] if guaranteed else NO_PRICE)
        if leg_range is None:
            return NO_PRICE, []
        ranges.append(leg_range)
    if not guaranteed:
        start, stop = (
            better(start, protected_price(legs, -sign), sign),
            better(stop, protected_price(legs, sign), -sign),
        )
    found = first_split(start // CENT, stop // CENT, sign, ranges)
    return (NO_PRICE, []) if found is None else (found[0] * CENT, [price * CENT for price in found[1]])


def _range_of(leg: Leg, is_contingent: bool, short: bool, guaranteed: int) -> LegRange | None:
    series, market = leg.series, leg.market
    if series is not None and is_contingent:
        bid, ask = series.contingent_bound(1), series.contingent_bound(-1)
    else:
        bid, ask = leg.best(1), leg.best(-1)
    floor, ceiling = CENT, MAX_PRICE
    if isinstance(market, EquityMarket):
        floor = max(floor, market.lower_band, market.short_sale_bid() + 1 if short else 0)
        ceiling = better(ceiling, market.upper_band, -1)
        if (short or market.context.rules.legs_are_protected) and not floor <= guaranteed <= ceiling:
            guaranteed = NO_PRICE  # no guarantee outranks Rule 201 or the bands
    low, high = max(bid, floor), better(ceiling, ask, -1)
    has_no_market = series is None and (bid == NO_PRICE or ask == NO_PRICE)
    if guaranteed != NO_PRICE and (has_no_market or not low <= guaranteed <= high):
        low = high = guaranteed
    elif has_no_market:
        return None
    if series is not None and is_contingent:
        low += CENT * int(series.has_customer_at(low))
        high -= CENT * int(series.has_customer_at(high))
    return LegRange(leg.weight, -(-low // CENT), high // CENT, _twice_the_middle(leg, bid, ask) // CENT)


def _twice_the_middle(leg: Leg, bid: int, ask: int) -> int:
    """The away market stands in for a side that we lack, and failing that the other side does."""
    bid = leg.market.away.bid if bid == NO_PRICE else bid
    ask = leg.market.away.ask if ask == NO_PRICE else ask
    return bid + ask if bid != NO_PRICE and ask != NO_PRICE else 2 * max(bid, ask, 0)
