"""Pegged orders' prices (rule N7), and finding the ones that a move in the market touches.

Each kind of peg on each side has a ladder, sorted by the reference price from which an order's own limit holds it
still. A move therefore visits the orders that follow it, and not the ones that are parked at their limits. A peg
that a protected quote, a band or Rule 201 holds back is parked in the same way, until that bound moves.
"""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.editions import Rules
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.prices import CENT, DOLLAR, EQUITY_TICKS, MAX_PRICE, NO_PRICE, UNLIMITED, Ticks
from openbell.engine.vocabulary.terms import WHOLE_BPS, Peg, Side, is_midpoint

_HALF_TICKS: Final = Ticks(1, DOLLAR, CENT // 2)
_KINDS: Final = [Peg.PRIMARY, Peg.MARKET, Peg.MIDPOINT, Peg.MARKET_MAKER, Peg.SUPPLEMENTAL, Peg.MIDPOINT_UNLESS_LOCKED]


def reference(peg: Peg, sign: i64, bid: int, ask: int, rules: Rules) -> int:
    """What a peg follows, or NO_PRICE if that is not there."""
    if is_midpoint(peg):
        if bid == NO_PRICE or ask == NO_PRICE or bid > ask or (bid == ask and peg is not Peg.MIDPOINT):
            return NO_PRICE
        return (bid + ask + (sign < 0 and not rules.only_midpoint_off_tick)) // 2
    return ask if (sign > 0) == (peg is Peg.MARKET) else bid


def peg_price(terms: NewOrder, bid: int, ask: int, market_maker_bps: int, rules: Rules) -> int:
    """Where a peg wants to be, within its own limit, or NO_PRICE if it has to wait."""
    sign: i64 = 1 if terms.side is Side.BUY else -1
    instructions = terms.instructions
    price = reference(instructions.peg, sign, bid, ask, rules)
    if price == NO_PRICE:
        return NO_PRICE
    if instructions.peg is Peg.MARKET_MAKER:
        price += sign * (-price * market_maker_bps // WHOLE_BPS)
    price += instructions.peg_offset
    limit = terms.price
    if limit != NO_PRICE and (price - limit) * sign >= 0:
        return limit
    if is_midpoint(instructions.peg) and not rules.only_midpoint_off_tick:
        price = _HALF_TICKS.passive(price, sign)
    elif not is_midpoint(instructions.peg) or instructions.peg_offset:
        price = EQUITY_TICKS.passive(price, sign)
    return price if 0 < price <= MAX_PRICE else NO_PRICE


@final
class PegGroup:
    def __init__(self, peg: Peg, sign: i64, held: bool) -> None:
        self.peg = peg
        self.held = held
        self.ladder = Ladder(sign)


@final
class Pegs:
    def __init__(self) -> None:
        self._groups = [PegGroup(peg, sign, held) for held in (False, True) for sign in (1, -1) for peg in _KINDS]
        self._held = Ladder(1)  # the held pegs that are displayed or have a minimum, which any change may free
        self._bid = NO_PRICE  # the PBBO that the resting pegs were priced from
        self._ask = NO_PRICE
        self._bounds = [NO_PRICE]
        self.forgotten = True

    def forget_prices(self) -> None:
        """Have the next move touch every order."""
        self.forgotten = True

    def add(self, order: Order, held: bool, market_maker_bps: int) -> None:
        sign, limit, instructions = order.sign, order.terms.price, order.terms.instructions
        if held and (instructions.peg is Peg.MARKET_MAKER or order.minimum()):
            order.watch = self._held.join(order, 0, 0)
            return
        if held:  # Rule 201 leaves a half tick free between the bid and the price that it holds an order at
            parks_at = order.price - instructions.peg_offset - (CENT if sign < 0 else 0)
        elif limit == NO_PRICE:
            parks_at = sign * UNLIMITED
        elif instructions.peg is Peg.MARKET_MAKER:
            parks_at = limit * WHOLE_BPS // (WHOLE_BPS - sign * market_maker_bps) + sign * 4  # clear of the rounding
        else:
            parks_at = limit - instructions.peg_offset
        group = self._groups[_KINDS.index(instructions.peg) + len(_KINDS) * ((sign < 0) + 2 * held)]
        order.watch = group.ladder.join(order, parks_at, 0)

    def touched_by(self, bid: int, ask: int, bounds: list[int], rules: Rules) -> list[Order]:
        """Move to a new PBBO, and return the orders whose price may have changed.

        `bounds` holds the other prices that can keep a peg from its own: the bounds on hidden buys, on hidden sells
        and on short sales, and then those that matter only to displayed pegs and to minimums.
        """
        if self.forgotten:
            self._bid, self._ask, self._bounds, self.forgotten = bid, ask, bounds, False
            return self.orders()
        if bid == self._bid and ask == self._ask and bounds == self._bounds:
            return []
        buys_freed, sells_freed = bounds[0] != self._bounds[0], bounds[1:3] != self._bounds[1:3]
        self._bounds = bounds
        orders = self._held.beyond(-1)
        for group in self._groups:
            if group.ladder.best is None:
                continue
            sign = group.ladder.sign
            freed = group.held and (buys_freed if sign > 0 else sells_freed)
            old = reference(group.peg, sign, self._bid, self._ask, rules)
            new = reference(group.peg, sign, bid, ask, rules)
            if old == new and not freed:
                continue
            if freed or old == NO_PRICE or new == NO_PRICE:
                orders += group.ladder.beyond(-sign * UNLIMITED)
            else:
                orders += group.ladder.beyond(min(old * sign, new * sign) * sign)
        self._bid, self._ask = bid, ask
        return orders

    def orders(self) -> list[Order]:
        orders = self._held.beyond(-1)
        for group in self._groups:
            orders += group.ladder.beyond(-group.ladder.sign * UNLIMITED)
        return orders
