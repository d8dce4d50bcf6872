"""Price-time matching, with minimum quantities (rules E1 and E2).

A sweep is planned before anything changes, so that an order which needs a certain size can be told "no" for free.
"""

from collections import deque
from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.book.ladder import Slot
from openbell.engine.book.orders import DISPLAYED, HIDDEN, MIDPOINT, RESERVE, SUPPLEMENTAL, Order
from openbell.engine.book.side import Walk
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.self_match import is_self_match, losses
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Peg, Routing, TimeInForce


@final
@mypyc_attr(acyclic=True)
class Match:
    """A trade to make, or with no quantity, a self-match to prevent."""

    def __init__(self, maker: Order, quantity: int, price: int) -> None:
        self.maker = maker
        self.quantity = quantity
        self.price = price


@final
class CededWalk:
    """The rest of a walk, in which the minimums that have ceded to a price come after all else at that price."""

    def __init__(self, walk: Walk, price: int) -> None:
        self.waiting: deque[Slot] = deque()
        self.is_their_turn = False
        self._walk = walk
        self._price = price
        self._next: Slot | None = None

    def step(self) -> Slot | None:
        if not self.is_their_turn:
            self._next = slot = self._walk.step()
            if not self.waiting or (slot is not None and slot.level.rank >= self._price * slot.order.sign):
                return slot
        self.is_their_turn = len(self.waiting) > 0
        return self.waiting.popleft() if self.is_their_turn else self._next


def plan_in_time_order(market: Market, taker: Order, limit: int, willing: list[Match] | None = None) -> list[Match]:
    """What an incoming order would do at prices up to `limit`. Empty if that falls short of what it needs.

    `willing` are the orders whose discretion reaches it, which come after all that is ranked.
    """
    minimum = taker.minimum()
    # Once it has rested, an order never adds up smaller ones to meet its minimum.
    each = minimum if taker.has_rested or taker.terms.instructions.min_qty_each else 0
    needed = taker.leaves if taker.terms.time_in_force is TimeInForce.FOK else 0 if each else minimum
    if needed and not willing and market.side(-taker.sign).size_within(limit, needed) < needed:
        return []
    matches = _sweep(market, taker, limit, each, willing)
    return [] if needed and sum([match.quantity for match in matches]) < needed else matches


def _sweep(market: Market, taker: Order, limit: int, each: int, willing: list[Match] | None) -> list[Match]:
    routable = taker.terms.instructions.routing is Routing.ROUTABLE
    walk = Walk(market.side(-taker.sign), SUPPLEMENTAL if routable else RESERVE)
    matches: list[Match] = []
    reserves: dict[int, int] = {}  # what each reserve order met so far has left for its second turn
    ceded: CededWalk | None = None
    remaining = taker.leaves
    while remaining:
        slot = walk.step() if ceded is None else ceded.step()
        if slot is None or (slot.level.price - limit) * taker.sign > 0:
            break
        maker, price, size = slot.order, slot.level.price, slot.size
        if slot is maker.reserve:
            size = reserves.get(maker.id, 0)
            if not size:
                continue
        else:
            if maker.terms.instructions.peg is Peg.SUPPLEMENTAL and size < remaining:
                continue
            if maker.minimum():
                price = _ceded_price(market, maker)
                if remaining < maker.minimum() or (price - limit) * taker.sign > 0 or price <= 0:
                    continue
                if price != maker.price:
                    ceded = ceded or CededWalk(walk, price)  # they all cede to the same price
                    if not ceded.is_their_turn:
                        ceded.waiting.append(slot)
                        continue
            if maker.leaves < min(each, remaining):
                return matches
            if is_self_match(taker, maker):
                matches.append(Match(maker, 0, price))
                remaining -= losses(taker, remaining, maker)[0]
                continue
            if maker.reserve is not None:
                size = max(size, min(each, remaining))  # it counts with its whole size, so it gives the minimum at once
                if maker.leaves - size < min(each, remaining - size):
                    size = maker.leaves  # a second turn would fall short of the minimum
                reserves[maker.id] = maker.leaves - size
        quantity = min(size, remaining)
        matches.append(Match(maker, quantity, price))
        remaining -= quantity
    return matches + _meet_discretion(taker, remaining, each, willing) if willing else matches


def _meet_discretion(taker: Order, remaining: int, each: int, willing: list[Match]) -> list[Match]:
    matches: list[Match] = []
    for offer in willing:
        maker = offer.maker
        if not remaining or maker.leaves < min(each, remaining):
            break
        if is_self_match(taker, maker):
            matches.append(Match(maker, 0, offer.price))
            remaining -= losses(taker, remaining, maker)[0]
            continue
        quantity = min(maker.leaves, remaining)
        shown = 0 if each else min(maker.feed_size, quantity)  # a trade of its own, as it is on the feed
        matches += [Match(maker, size, offer.price) for size in (shown, quantity - shown) if size]
        remaining -= quantity
    return matches


def _ceded_price(market: Market, maker: Order) -> int:
    """A resting minimum never trades at the price of a displayed order that it locks, nor through a hidden one's."""
    sign, price = maker.sign, maker.price
    locked = market.side(-sign)
    displayed, hidden = locked.best_in(DISPLAYED, DISPLAYED), locked.best_in(HIDDEN, MIDPOINT)
    if displayed != NO_PRICE and (price - displayed) * sign >= 0:
        price = market.ticks.behind(displayed, sign)
    if hidden != NO_PRICE and (price - hidden) * sign > 0:
        price = market.ticks.passive(hidden, sign)
    return price
