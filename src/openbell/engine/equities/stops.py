"""Stop orders, waiting for a trade at or through their price (rule E1)."""

from typing import final

from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order, priority_of
from openbell.engine.vocabulary.prices import UNLIMITED


@final
class Stops:
    def __init__(self) -> None:
        self._buys = Ladder(-1)  # a rising market reaches the lowest first
        self._sells = Ladder(1)

    def add(self, order: Order) -> None:
        ladder = self._buys if order.sign > 0 else self._sells
        order.watch = ladder.join(order, order.terms.instructions.stop_price, 0)

    def elect(self, price: int) -> list[Order]:
        """Remove the orders that a trade at this price sets off, oldest first."""
        if self._buys.best is None and self._sells.best is None:
            return []
        orders = sorted(self._buys.beyond(price + 1) + self._sells.beyond(price - 1), key=priority_of)
        for order in orders:
            order.unwatch()
            order.elected = True
        return orders

    def orders(self) -> list[Order]:
        return self._buys.beyond(UNLIMITED) + self._sells.beyond(-UNLIMITED)
