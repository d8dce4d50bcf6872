"""Who takes part in a stock's auction, at what price it trades, and who is filled (rule A3)."""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.auctions.uncrossing import Curve, Uncrossing, best_runs, nearest_tick, uncrossing_at
from openbell.engine.book.orders import RESERVE, SUPPLEMENTAL, Order, honoured_minimum, is_stop, priority_of, tier_of
from openbell.engine.lifecycle.matching import Match
from openbell.engine.vocabulary.commands import SetRiskLimits
from openbell.engine.vocabulary.prices import DOLLAR, EQUITY_TICKS, MAX_PRICE, NO_PRICE
from openbell.engine.vocabulary.terms import PLAIN, WHOLE_BPS, OrdType, Side

ANY_PRICE: Final = MAX_PRICE + 1  # times the side's sign, where a market order stands
WIDENING_PERCENT: Final = 5
_TIER_BITS: Final = SUPPLEMENTAL.bit_length()


def collar(twice_reference: int, widenings: int) -> tuple[int, int]:
    """The lowest and the highest tick. The reference comes doubled, because a midpoint can fall between two units."""
    percent = 10 if twice_reference <= 50 * DOLLAR else 5 if twice_reference <= 100 * DOLLAR else 3
    percent += WIDENING_PERCENT * widenings
    low, high = -(-twice_reference * (100 - percent) // 200), twice_reference * (100 + percent) // 200
    return EQUITY_TICKS.passive(max(low, 1), -1), EQUITY_TICKS.passive(min(high, MAX_PRICE), 1)


@final
class Bounds:
    """What keeps an order short of its own limit."""

    def __init__(self, short_sale_bid: int, risk_limits: dict[str, SetRiskLimits], reference: int) -> None:
        self._short_sale_bid = short_sale_bid  # NO_PRICE unless Rule 201's restriction is on
        self._risk_limits = risk_limits
        self._reference = reference

    def limit_of(self, order: Order) -> int:
        terms, sign = order.terms, int(order.sign)
        limit = order.price if terms.ord_type is OrdType.PEGGED else terms.price
        if limit == NO_PRICE:
            limit = self._firm_limit(order) if self._risk_limits else sign * ANY_PRICE
        if self._short_sale_bid != NO_PRICE and terms.side is Side.SELL_SHORT:
            return max(limit, EQUITY_TICKS.behind(self._short_sale_bid, -1))
        return limit

    def _firm_limit(self, order: Order) -> int:
        limits, sign = self._risk_limits.get(order.owner.firm), int(order.sign)
        rank = ANY_PRICE
        if limits is not None and limits.price_collar_bps and self._reference:
            rank = min(rank, sign * self._reference + self._reference * limits.price_collar_bps // WHOLE_BPS)
        if limits is not None and limits.max_order_notional and sign > 0:
            rank = min(rank, limits.max_order_notional // order.terms.quantity)
        return sign * rank


def can_take_part(order: Order) -> bool:
    terms = order.terms
    if terms.instructions is PLAIN:
        return True
    if terms.ord_type is OrdType.PEGGED and (order.slot is None or tier_of(terms) == SUPPLEMENTAL):
        return False
    return not honoured_minimum(terms) and (order.elected or not is_stop(terms))


@final
class Interest:
    """One side of an auction in priority. Each entry's price is its limit, and a reserve order has two entries."""

    def __init__(self, orders: list[Order], sign: i64, bounds: Bounds) -> None:
        entries: list[Match] = []
        keys: list[int] = []  # one number each sorts several times faster than a tuple
        bits = (2 * len(orders)).bit_length()
        for order in sorted([order for order in orders if order.sign == sign], key=priority_of):
            limit, floor = bounds.limit_of(order), order.terms.instructions.max_floor
            place = (ANY_PRICE - limit if sign > 0 else ANY_PRICE + limit) << _TIER_BITS
            shown = min(order.feed_size or floor, order.leaves) if floor else order.leaves
            keys.append(((place + tier_of(order.terms)) << bits) + len(entries))
            entries.append(Match(order, shown, limit))
            if shown < order.leaves:
                keys.append(((place + RESERVE) << bits) + len(entries))
                entries.append(Match(order, order.leaves - shown, limit))
        keys.sort()
        self.entries = [entries[key & ((1 << bits) - 1)] for key in keys]
        self.curve = Curve(sign)
        for entry in self.entries:
            self.curve.add(entry.price, entry.quantity)

    def at_market(self) -> int:
        return self.curve.at(self.curve.sign * ANY_PRICE)

    def allocate(self, quantity: int, price: int) -> list[Match]:
        """Uses the entries up."""
        fills: list[Match] = []
        for entry in self.entries:
            if not quantity:
                break
            entry.quantity, entry.price = min(entry.quantity, quantity), price
            quantity -= entry.quantity
            fills.append(entry)
        return fills


@final
class AuctionBook:
    """An auction as it stands. `twice_reference` is zero if there is no reference, and then there is no collar."""

    def __init__(self, orders: list[Order], bounds: Bounds, twice_reference: int, widenings: int) -> None:
        self.buys = Interest(orders, 1, bounds)
        self.sells = Interest(orders, -1, bounds)
        self.twice_reference = twice_reference
        low, high = collar(twice_reference, widenings) if twice_reference else self._span_of_limits()
        self.low = low
        self.high = high

    def _span_of_limits(self) -> tuple[int, int]:
        limits = [price for price in self.buys.curve.prices + self.sells.curve.prices if 0 < price < ANY_PRICE]
        return (EQUITY_TICKS.passive(min(limits), -1), EQUITY_TICKS.passive(max(limits), 1)) if limits else (1, 0)

    def uncrossing(self) -> Uncrossing | None:
        return self.uncrossing_within(self.low, self.high)

    def uncrossing_within(self, low: int, high: int) -> Uncrossing | None:
        runs = best_runs(self.buys.curve, self.sells.curve, EQUITY_TICKS, low, high)
        if not runs:
            return None
        low, high = runs[0][0], runs[-1][1]
        return self.at(nearest_tick(EQUITY_TICKS, low, high, self.twice_reference or low + high, 2))

    def at(self, price: int) -> Uncrossing:
        return uncrossing_at(self.buys.curve, self.sells.curve, price)

    def leaves_market_orders(self) -> bool:
        uncrossing = self.uncrossing()
        return max(self.buys.at_market(), self.sells.at_market()) > (0 if uncrossing is None else uncrossing.matched)
