"""Cancelling more orders than can be reported at once without holding up every other session.

None can trade after the one command: each leaves the book in it, or see `lingering`. Until its turn to be reported,
each is pending cancel.
"""

from typing import Final

from openbell.engine.book.orders import Ending, Order
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.events import Cause, Outcome
from openbell.engine.vocabulary.terms import Status

PER_TURN: Final = 1000  # a few milliseconds' work. A replay depends on it.


def can_wait(order: Order) -> bool:
    """A quote gets no report, and an order with shares away waits for those."""
    return order.status is Status.LIVE and not order.away and not order.terms.instructions.is_quote


def is_waiting(order: Order) -> bool:
    return order.status is Status.CANCEL_PENDING and not order.away


def withdraw(market: Market, order: Order, ending: Ending, cause: Cause) -> None:
    market.take_off_book(order)
    market.book.hide(order)
    order.status, order.ending, order.cause = Status.CANCEL_PENDING, ending, cause
    market.context.cancelling.append(order)


def report_some(context: Context) -> None:
    """It needs no market, since the instrument may have been delisted meanwhile."""
    for _ in range(min(PER_TURN, len(context.cancelling))):
        order = context.cancelling.popleft()
        assert order.ending is not None
        order.status, order.leaves = Status.CANCELLED, 0
        order.owner.retire(order)
        context.live_orders -= 1
        context.report(Outcome.CANCELLED, order, order.ending.text).cause = order.cause
