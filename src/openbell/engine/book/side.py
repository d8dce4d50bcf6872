"""One side of a book: a ladder for each tier of priority."""

from typing import final

from mypy_extensions import i64, mypyc_attr

from openbell.engine.book.ladder import Ladder, Level, Slot
from openbell.engine.book.orders import DISPLAYED, RESERVE, SUPPLEMENTAL, Order
from openbell.engine.vocabulary.prices import NO_PRICE, UNLIMITED, Ticks


@final
@mypyc_attr(acyclic=True)
class BookSide:
    def __init__(self, sign: i64) -> None:
        self.sign = sign
        self.ladders: list[Ladder] = []  # by tier, and only as many as have been needed
        self.slid = Ladder(sign)  # the orders that are displayed a tick behind their ranked price

    def ladder(self, tier: int) -> Ladder:
        while len(self.ladders) <= tier:
            self.ladders.append(Ladder(self.sign))
        return self.ladders[tier]

    def best_in(self, first_tier: int, last_tier: int) -> int:
        """The best ranked price in a range of tiers."""
        best: Level | None = None
        for tier in range(first_tier, min(last_tier + 1, len(self.ladders))):
            level = self.ladders[tier].best
            if level is not None and (best is None or level.rank > best.rank):
                best = level
        return NO_PRICE if best is None else best.price

    def best(self) -> int:
        return self.best_in(DISPLAYED, SUPPLEMENTAL)

    def next_price(self, price: int) -> int:
        """The best ranked price that is less aggressive than this one."""
        best = NO_PRICE
        for ladder in self.ladders:
            level = ladder.at_or_behind(price - self.sign)
            if level is not None:
                best = better(best, level.price, self.sign)
        return best

    def reaches(self, price: int) -> bool:
        """Whether anything is ranked at this price or a more aggressive one."""
        for ladder in self.ladders:
            level = ladder.best
            if level is not None and level.rank >= price * self.sign:
                return True
        return False

    def size_within(self, price: int, enough: int) -> int:
        return sum([ladder.size_within(price, enough) for ladder in self.ladders])

    def quote(self, ticks: Ticks) -> int:
        """The best displayed price, leaving out pegs, which must not follow themselves."""
        level = self.ladders[DISPLAYED].best if self.ladders else None
        while level is not None and not level.quoting:
            level = level.worse
        firm = NO_PRICE if level is None else level.price
        slid = self.slid.best
        return firm if slid is None else better(firm, ticks.behind(slid.price, self.sign), self.sign)

    def round_lot_quote(self, ticks: Ticks, lot: int) -> int:
        """The price at which the orders that count in `quote` add up to a round lot, from the best down."""
        level, slid, total = self.ladders[DISPLAYED].best if self.ladders else None, self.slid.best, 0
        while True:
            shown_at = NO_PRICE if slid is None else ticks.behind(slid.price, self.sign)
            if level is not None and (slid is None or level.rank >= shown_at * self.sign):
                price, total, level = level.price, total + level.quoted, level.worse
            elif slid is not None:
                price, total, slid = shown_at, total + _shown(slid, lot), slid.worse
            else:
                return NO_PRICE
            if total >= lot:
                return price

    def beyond(self, price: int, first_tier: int = DISPLAYED) -> list[Order]:
        """The orders ranked more aggressively than a price, each once: by tier, then in priority."""
        orders: list[Order] = []
        for tier in range(first_tier, len(self.ladders)):
            if tier != RESERVE:
                orders += self.ladders[tier].beyond(price)
        return orders

    def all_orders(self) -> list[Order]:
        return self.beyond(-self.sign * UNLIMITED)

    def in_priority(self, limit: int = UNLIMITED) -> list[Order]:
        orders: list[Order] = []
        walk = Walk(self, SUPPLEMENTAL)
        while len(orders) < limit and (slot := walk.step()) is not None:
            if slot is slot.order.slot:
                orders.append(slot.order)
        return orders


def _shown(slid: Level, enough: int) -> int:
    slot, total = slid.first, 0
    while slot is not None and total < enough:
        total, slot = total + slot.order.feed_size, slot.behind
    return total


def better(one: int, other: int, sign: i64) -> int:
    """The more aggressive of two prices, either of which may be absent."""
    if one == NO_PRICE:
        return other
    return other if other != NO_PRICE and (other - one) * sign > 0 else one


@final
@mypyc_attr(acyclic=True)
class Walk:
    """Visits a side's slots by price, then tier, then time. The side must not change meanwhile."""

    def __init__(self, side: BookSide, last_tier: int) -> None:
        self._levels = [ladder.best for ladder in side.ladders[: last_tier + 1]]
        self._slot: Slot | None = None

    def step(self) -> Slot | None:
        slot = None if self._slot is None else self._slot.behind
        self._slot = self._next_level() if slot is None else slot
        return self._slot

    def _next_level(self) -> Slot | None:
        best: Level | None = None
        best_tier = 0
        for tier, level in enumerate(self._levels):
            if level is not None and (best is None or level.rank > best.rank):
                best, best_tier = level, tier
        if best is None:
            return None
        self._levels[best_tier] = best.worse
        return best.first
