"""Resting orders that will trade past their limit (rule E5)."""

from typing import final

from mypy_extensions import i64

from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order, priority_of
from openbell.engine.lifecycle.matching import Match
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE


@final
class Discretion:
    """Each side is sorted by how far its orders will go."""

    def __init__(self) -> None:
        self._buys = Ladder(1)
        self._sells = Ladder(-1)

    def add(self, order: Order) -> None:
        order.watch_too((self._buys if order.sign > 0 else self._sells).join(order, order.furthest(), 0))

    def reaches(self, sign: i64, price: int) -> bool:
        best = (self._buys if sign > 0 else self._sells).best
        return best is not None and best.rank >= price * sign

    def willing(self, market: ProtectedMarket, taker: Order, limit: int) -> list[Match]:
        """Who would meet an order that cannot rest, at its limit: the least of their discretion that will do."""
        price = market.ticks.passive(limit, taker.sign)
        orders = self._reaching(market, -taker.sign, price) if 0 < price <= MAX_PRICE else []
        return [Match(order, order.leaves, price) for order in orders if (price - order.price) * order.sign > 0]

    def take_resting(self, market: ProtectedMarket) -> bool:
        """Let the oldest order that can do so take what rests within its range. Returns whether one did."""
        orders = self._reaching(market, 1, market.asks.best()) + self._reaching(market, -1, market.bids.best())
        events, told = market.context.events, len(market.context.events)
        for order in sorted(orders, key=priority_of):
            market.take(order, order.furthest(), False, False)
            if len(events) > told:
                if order.slot is not None:
                    market.watch(order)  # a short sale that has used up its reserve is filed differently
                return True
        return False

    def _reaching(self, market: ProtectedMarket, sign: i64, price: int) -> list[Order]:
        """The orders that will trade at a price and may, oldest first."""
        protected = market.away.trade_limit(sign)
        if price == NO_PRICE or (protected != NO_PRICE and (price - protected) * sign > 0):
            return []
        orders = sorted((self._buys if sign > 0 else self._sells).beyond(price - sign), key=priority_of)
        return [order for order in orders if market.protected_limit(order, price, False)[0] == price]
