"""Undoing a trade. The shares do not go back on the book: each order's size shrinks by them instead."""

from openbell.engine.book.orders import Order, Owner
from openbell.engine.lifecycle.context import Context
from openbell.engine.vocabulary.commands import BustTrade, NewOrder
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.terms import Side, Status


def bust_side(context: Context, owner: Owner, bust: BustTrade, side: int) -> Reported:
    order_id = bust.order_ids[side]
    order = owner.quotes.get(order_id) or owner.find("", order_id)
    if order is None:  # forgotten since, so its report is made from the trade alone
        terms = NewOrder(
            owner.session, bust.cl_ord_ids[side], bust.symbol, Side.SELL if side else Side.BUY, bust.quantity
        )
        order = Order(order_id, owner, terms)
        order.status, order.leaves = Status.CANCELLED, 0
    else:
        _take_back(owner, order, bust)
    event = context.report(Outcome.BUSTED, order, "an operator busted the trade")
    event.trade_id, event.last_quantity, event.last_price = bust.trade_id, bust.quantity, bust.price
    event.sign = -1 if side else 1
    return event


def _take_back(owner: Owner, order: Order, bust: BustTrade) -> None:
    order.filled -= bust.quantity
    order.notional -= bust.quantity * bust.price
    if order.status is Status.LIVE or order.status is Status.CANCEL_PENDING:
        order.terms = order.terms.copy()
        order.terms.quantity -= bust.quantity
    else:
        order.status = Status.CANCELLED if order.status is Status.FILLED else order.status
        owner.finished.record(
            owner.finished.place_of(order.id), order.terms, order.status, order.filled, order.notional
        )
