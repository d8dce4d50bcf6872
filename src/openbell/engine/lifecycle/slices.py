"""What the feed shows of an order: how much of a reserve order, and under whose name (rule E1)."""

from typing import Final

from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.tape import Attributed
from openbell.engine.vocabulary.terms import Attribution, Capacity

_MASK: Final = (1 << 64) - 1


def slice_of(order: Order, round_lot: int) -> int:
    """The first slice is the floor. A refill's is drawn from the order's IDs, so that a replay draws the same."""
    instructions = order.terms.instructions
    size, lots = instructions.max_floor, instructions.display_range // round_lot
    if lots and order.feed_id != order.id:
        size += (_scramble(_scramble(order.id) + order.feed_id) % (2 * lots + 1) - lots) * round_lot
    return min(size, order.leaves)


def _scramble(number: int) -> int:
    """SplitMix64's mixing. Journals depend on it."""
    number = (number + 0x9E3779B97F4A7C15) & _MASK
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    number = (number ^ number >> 27) * 0x94D049BB133111EB & _MASK
    return number ^ number >> 31


def attribution_of(order: Order) -> Attributed | None:
    instructions = order.terms.instructions
    kind = instructions.attribution
    if kind is Attribution.NONE:
        return None
    participant = "RTAL" if kind is Attribution.RETAIL else "" if kind is Attribution.CLIENT else order.executing_firm()
    client_id = instructions.client_id if kind is Attribution.CLIENT or kind is Attribution.FIRM_AND_CLIENT else ""
    return Attributed(participant, client_id, order.terms.capacity is Capacity.PRIORITY_CUSTOMER)
