"""Who gets how much at one price (rule O2)."""

from typing import Final

from openbell.engine.book.orders import DISPLAYED, HIDDEN, RESERVE, Order, priority_of, tier_of
from openbell.engine.book.side import BookSide
from openbell.engine.lifecycle.matching import Match
from openbell.engine.lifecycle.self_match import is_self_match, losses
from openbell.engine.vocabulary.terms import Capacity, Prevent

# Which of a reserve order's size takes part.
_WHOLE: Final = 0
_SHOWN: Final = 1
_IN_RESERVE: Final = 2


def _size(order: Order, part: int) -> int:
    held = 0 if order.reserve is None or part == _WHOLE else order.reserve.size
    return held if part == _IN_RESERVE else order.leaves - held


def is_customer(order: Order) -> bool:
    return order.terms.capacity is Capacity.PRIORITY_CUSTOMER


def by_precedence(orders: list[Order], prices: list[int], customers_first: bool) -> list[Order]:
    """The order in which several should enter a book: by these prices, then as rule O2 has it."""
    keys = [
        (-prices[at] * order.sign, not (customers_first and is_customer(order)), order.priority, at)
        for at, order in enumerate(orders)
    ]
    return [orders[key[3]] for key in sorted(keys)]


def total(matches: list[Match]) -> int:
    quantity = 0
    for match in matches:
        quantity += match.quantity
    return quantity


def in_time_order(orders: list[Order], quantity: int, price: int, part: int = _WHOLE) -> list[Match]:
    matches: list[Match] = []
    for order in orders:
        if not quantity:
            break
        if size := min(_size(order, part), quantity):
            matches.append(Match(order, size, price))
            quantity -= size
    return matches


def pro_rata(orders: list[Order], quantity: int, price: int, cap: int, part: int = _WHOLE) -> list[Match]:
    """Rounded down, with the odd contracts going one each by size and then time. None counts for more than `cap`."""
    sizes = [min(_size(order, part), cap) for order in orders]
    whole = sum(sizes)
    quantity = min(quantity, whole)
    if not quantity:
        return []
    shares = [size * quantity // whole for size in sizes]
    odd = quantity - sum(shares)
    if odd:
        for _, index in sorted([(-size, index) for index, size in enumerate(sizes)])[:odd]:
            shares[index] += 1
    return [Match(order, shares[index], price) for index, order in enumerate(orders) if shares[index]]


def allocate(orders: list[Order], quantity: int, price: int, by_size: bool) -> list[Match]:
    """`orders` are one price's, displayed ones first and each kind in time order. Reserve size goes last."""
    matches = _allocate(orders, quantity, price, by_size, _SHOWN)
    left = quantity - total(matches)
    return matches + _from_reserves(orders, left, price, by_size) if left else matches


def _from_reserves(orders: list[Order], quantity: int, price: int, by_size: bool) -> list[Match]:
    reserves = [order for order in orders if order.reserve is not None]
    return _allocate(reserves, quantity, price, by_size, _IN_RESERVE) if reserves else []


def _allocate(orders: list[Order], quantity: int, price: int, by_size: bool, part: int) -> list[Match]:
    if not by_size or len(orders) == 1:
        return in_time_order(orders, quantity, price, part)
    customers = sorted([order for order in orders if is_customer(order)], key=priority_of)
    matches = in_time_order(customers, quantity, price, part)
    for tier in (DISPLAYED, HIDDEN):
        left = quantity - total(matches)
        if left:
            others = [order for order in orders if not is_customer(order) and tier_of(order.terms) == tier]
            matches += pro_rata(others, left, price, 1 << 40, part)
    return matches


def orders_at(side: BookSide, price: int) -> list[Order]:
    orders: list[Order] = []
    for ladder in side.ladders[:RESERVE]:
        level = ladder.find(price)
        if level is not None:
            level.add_orders_to(orders)
    return orders


def plan_at(side: BookSide, price: int, taker: Order, size: int, by_size: bool) -> tuple[list[Match], int]:
    """What an incoming order with this much left would do at one price, and how much it would have left then."""
    needs_all = by_size or taker.terms.instructions.prevent is not Prevent.NONE
    return plan_among(orders_at(side, price) if needs_all else _first(side, price, size), price, taker, size, by_size)


def plan_among(orders: list[Order], price: int, taker: Order, size: int, by_size: bool) -> tuple[list[Match], int]:
    matches: list[Match] = []
    others: list[Order] = []
    passed: list[Order] = []  # their reserve size has yet to have its turn
    for maker in orders:
        if not is_self_match(taker, maker):
            others.append(maker)
        elif size:
            if not by_size:  # in time order, the orders ahead of our own trade first
                ahead, passed, others = in_time_order(others, size, price, _SHOWN), passed + others, []
                matches += ahead
                size -= total(ahead)
            if size:
                matches.append(Match(maker, 0, price))
                size -= losses(taker, size, maker)[0]
    trades = _allocate(others, size, price, by_size, _SHOWN) if size else []
    if size > total(trades):
        trades += _from_reserves(passed + others, size - total(trades), price, by_size)
    return matches + trades, size - total(trades)


def _first(side: BookSide, price: int, size: int) -> list[Order]:
    """Just enough of a queue to fill this size."""
    orders: list[Order] = []
    for ladder in side.ladders[:RESERVE]:
        level = ladder.find(price)
        slot = None if level is None else level.first
        while slot is not None and size > 0:
            orders.append(slot.order)
            size -= slot.size
            slot = slot.behind
    return orders
