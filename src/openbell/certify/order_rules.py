"""What a cancel or a replace shows of the client's picture of its order."""

from collections.abc import Mapping
from decimal import Decimal

from openbell.certify.orders import CANCEL, CANCELED, DONE_FOR_DAY, REPLACE, Order, decimal, plain
from openbell.client.message import Message

MIN_TELLING_QUANTITY = 20  # below it, a client could choose one of the telltale quantities by chance
_OUTLIVES_THE_DAY = ("1", "6")  # TimeInForce

Miscounts = Mapping[Decimal, str]  # the CumQty that each known mistake leads to


def fault_in(request: Message, order: Order, miscounts: Miscounts, reuses_ids: bool = False) -> str:
    """Completes "the client sent a request that ...". Empty if it is sound."""
    return _finished(request, order) or _misnamed(request, order, reuses_ids) or _miscounted(request, order, miscounts)


def doubt_in(request: Message, order: Order) -> str:
    """Most venues overlook a cancel's OrderQty, so a stale one is only a warning."""
    quantity = decimal(request, 38)
    known = [order.quantity, *(decimal(earlier, 38) for earlier in order.requests)]
    if request[35] == CANCEL and quantity is not None and quantity not in known:
        return f"its cancel has OrderQty {plain(quantity)} where the order's is {plain(order.quantity)}"
    return ""


def _finished(request: Message, order: Order) -> str:
    if order.ended == DONE_FOR_DAY:
        return "" if order.message.get(59) in _OUTLIVES_THE_DAY else "is for an order that was done for the day"
    if order.ended == CANCELED:
        return "is for an order that was canceled"
    reopens = request[35] == REPLACE and (decimal(request, 38) or 0) > order.filled
    reopening = any(earlier[35] == REPLACE and (decimal(earlier, 38) or 0) > order.filled for earlier in order.requests)
    return "" if order.leaves or reopens or reopening else "is for an order that was filled"


def _may_reuse_id(request: Message, order: Order) -> bool:
    """One that is not live, or the order's own on a replace that only reduces it."""
    if request[11] != order.client_id:
        return all(request[11] != earlier.get(11) for earlier in order.requests)
    is_smaller = (decimal(request, 38) or order.quantity) < order.quantity
    return request[35] == REPLACE and is_smaller and decimal(request, 44) in (None, order.price)


def _misnamed(request: Message, order: Order, reuses_ids: bool) -> str:
    named = request.get(41)
    if 11 not in request:
        return "has no ClOrdID"
    if request[11] in order.used_ids and not (reuses_ids and _may_reuse_id(request, order)):
        return "uses a ClOrdID again"
    if named is None and 37 not in request:
        return "names no order"
    # The standard has a client chain on a request that is still unanswered; many wait, and name the accepted one.
    if named not in (None, order.client_id, *(earlier.get(11) for earlier in order.requests)):
        which = "a refused" if named in order.refused_ids else "an old" if named in order.used_ids else "an unknown"
        return f"names {which} ClOrdID, where the last accepted is {order.client_id}"
    if request.get(37, order.order_id) != order.order_id:
        return f"has OrderID {request[37]}, where the order's is {order.order_id}"
    for tag, name in ((54, "Side"), (55, "Symbol")):
        ours, theirs = order.message.get(tag), request.get(tag)
        if ours and theirs and ours != theirs and not (tag == 54 and {ours, theirs} <= {"2", "5", "6"}):  # sales
            return f"changes the {name}"
    return ""


def _miscounted(request: Message, order: Order, miscounts: Miscounts) -> str:
    quantity, first = decimal(request, 38), decimal(order.message, 38) or Decimal(0)
    if request[35] != REPLACE or quantity is None or quantity == order.quantity:
        return ""
    if quantity < order.filled:
        return f"has OrderQty {plain(quantity)}, below the {plain(order.filled)} already filled"
    if first < MIN_TELLING_QUANTITY or quantity == first:
        return ""
    if quantity == order.leaves:
        return f"has OrderQty {plain(quantity)}, which is LeavesQty and leaves out the {plain(order.filled)} filled"
    if mistake := miscounts.get(quantity - first):
        return f"has OrderQty {plain(quantity)}, which {mistake} (CumQty is {plain(order.filled)})"
    return ""
