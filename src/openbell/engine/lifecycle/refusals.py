"""Refusing a cancel or a replace."""

from typing import Final

from openbell.engine.book.orders import Order
from openbell.engine.vocabulary.events import CancelRejected, Reason, Refusal

TOO_LATE: Final = Refusal(Reason.TOO_LATE, "too late: the order is no longer live")
STOPPING: Final = Refusal(Reason.NOT_OPEN, "the venue is shutting down")


def cancel_rejected(order: Order, cl_ord_id: str, orig: str, was_replace: bool, refusal: Refusal) -> CancelRejected:
    terms = order.terms
    return CancelRejected(
        terms.session,
        cl_ord_id,
        orig or terms.cl_ord_id,
        order.id,
        terms,
        order.reported_status(),
        order.filled,
        was_replace,
        refusal,
    )
