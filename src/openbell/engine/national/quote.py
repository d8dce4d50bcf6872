"""One away venue's quote in one instrument, and the feedback that adjusts it (rule N3).

`sign` is always that of our own order: 1 looks at offers, and -1 at bids.
"""

from typing import final

from mypy_extensions import i64

from openbell.engine.vocabulary.prices import NO_PRICE


@final
class Quote:
    def __init__(self, venue: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        self.venue = venue
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size
        self.by_operator = False
        self.unconfirmed = False  # its feed has been lost sight of
        # Behind the best, as `AwayDepth` gives them.
        self.deeper_bids: list[int] | None = None
        self.deeper_asks: list[int] | None = None
        # Router feedback: the prices better than `taken_price` are gone, and so are `taken` shares at it.
        self.taken = 0
        self.taken_price = NO_PRICE
        self.taken_sign = 0
        self.taken_until_ns = 0
        # Day ISO feedback is kept apart because the router's own view leaves it out. Its price is gone too.
        self.swept_price = NO_PRICE
        self.swept_sign = 0
        self.swept_until_ns = 0

    def price_facing(self, sign: i64) -> int:
        return self.ask if sign > 0 else self.bid

    def full_size(self, sign: i64) -> int:
        return self.ask_size if sign > 0 else self.bid_size

    def is_within(self, sign: i64, limit: int) -> bool:
        return self.full_size(sign) > 0 and (limit - self.price_facing(sign)) * sign >= 0

    def price(self, sign: i64) -> int:
        """The best price that feedback leaves, or NO_PRICE."""
        if self.swept_sign == sign:  # the newer piece, since router feedback ends it
            return self._best_from(sign, self.swept_price + sign, 0)[0]
        if self.taken_sign == sign and not self.swept_sign:
            return self.for_router(sign)[0]
        return self.price_facing(sign) if self.full_size(sign) > 0 else NO_PRICE

    def for_router(self, sign: i64) -> tuple[int, int]:
        """The best price that the router's own feedback leaves, or NO_PRICE, and the size there."""
        if self.taken_sign == sign:
            return self._best_from(sign, self.taken_price, self.taken)
        return self._best_from(sign, self.price_facing(sign), 0)

    def _best_from(self, sign: i64, start: int, taken: int) -> tuple[int, int]:
        best, deeper = self.price_facing(sign), self.deeper_asks if sign > 0 else self.deeper_bids
        if self.full_size(sign) <= 0:
            return NO_PRICE, 0
        levels = [best, self.full_size(sign), *(deeper or [])]
        for at in range(0, len(levels), 2):
            price = levels[at]
            size = levels[at + 1] - (taken if price == start else 0)
            if size > 0 and (price - start) * sign >= 0 and (at == 0 or (price - best) * sign > 0):
                return price, size
        return NO_PRICE, 0
