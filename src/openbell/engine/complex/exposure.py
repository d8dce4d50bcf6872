"""The complex auction: an order that improves its side of the market is shown to everyone first (rule C2)."""

from typing import final

from openbell.engine.auctions.timed import TimedAuction
from openbell.engine.book.orders import Order
from openbell.engine.complex.matching import StrategyMatching
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import AuctionKind
from openbell.engine.vocabulary.terms import TradeKind


@final
class Exposure(TimedAuction):
    def __init__(self, strategy: StrategyMatching, order: Order, price: int) -> None:
        super().__init__(strategy, AuctionKind.COMPLEX_EXPOSURE, order, price)
        self._strategy = strategy

    def ended_by(self, order: Order) -> bool:
        """A later order must not get ahead of the exposed one, nor trade with an order that is behind it."""
        if order.sign == self.agency.sign:
            return (order.limit() - self.price) * order.sign >= 0
        return order.id not in self.responses and self.reaches_inside(order)

    def allocate(self, others: list[Order]) -> None:
        """The responses stand on the book unseen while the order trades as any other would."""
        strategy = self._strategy
        for response in others:
            strategy.book.rank(response, self.clip(response.limit()), NO_PRICE, response.leaves)
        strategy.match(self.agency, TradeKind.COMPLEX_EXPOSED)
        for response in others:
            strategy.take_off_book(response)
        strategy.finish(self.agency)
