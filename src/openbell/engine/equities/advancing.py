"""Re-priced orders that move back toward their limit as the market allows (rule N4)."""

from typing import final

from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order, priority_of
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.vocabulary.prices import UNLIMITED
from openbell.engine.vocabulary.terms import Side, slides


@final
class Advancing:
    """The orders in one ladder are held back by the same bounds, and the furthest back is its best."""

    def __init__(self) -> None:
        self._ladders = [Ladder(-sign) for sign in (1, 1, -1, -1, -1, -1)]

    def add(self, order: Order) -> None:
        side = order.terms.side
        kind = 0 if side is Side.BUY else 2 if side is Side.SELL_SHORT else 1
        ladder = self._ladders[2 * kind + slides(order.terms.instructions.display)]
        order.watch_too(ladder.join(order, order.price, 0))

    def is_empty(self) -> bool:
        return all(ladder.best is None for ladder in self._ladders)

    def free(self, market: ProtectedMarket) -> list[Order]:
        """The orders that have room to move, oldest first."""
        orders: list[Order] = []
        for ladder in self._ladders:
            slot = None if ladder.best is None else ladder.best.first
            if slot is not None:
                orders += ladder.beyond(market.resting_prices(slot.order, slot.order.sign * UNLIMITED, False)[0])
        return sorted(orders, key=priority_of)
