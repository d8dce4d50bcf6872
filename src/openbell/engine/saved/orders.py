"""Live orders, and the sessions that own them."""

from typing import Any, Final

from openbell.engine.book.orders import Ending, Order, Owner, Reach
from openbell.engine.saved.rows import Row, State, from_values, terms_from_row, to_row, values_of
from openbell.engine.vocabulary.commands import ConfigureSession, ReplaceOrder
from openbell.engine.vocabulary.events import Cause
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Status

_STATUSES: Final = {int(member): member for member in Status}


def save_order(order: Order) -> Row:
    return (
        order.id,
        to_row(order.terms),
        order.status,
        (order.leaves, order.away, order.filled, str(order.notional), order.replaces),  # a notional can pass 64 bits
        (order.price, order.display_price, order.priority),
        (order.elected, order.has_rested, order.shown_above_bid),
        (order.feed_id, order.feed_size, order.feed_price),
        None if order.ending is None else values_of(order.ending),
        0,  # its place among the finished orders, which is found again on loading
        (order.drill_price, order.pause_id, order.facing),
        None if order.leg_notionals is None else [str(notional) for notional in order.leg_notionals],
        _save_routing(order),
        None if order.cause is Cause.NONE and order.returns_to == NO_PRICE else (order.cause, order.returns_to),
    )


def _save_routing(order: Order) -> Row:
    reach, replacing = order.reach, order.replacing
    if reach is None and replacing is None and order.refused_by is None:
        return None
    return (
        None if reach is None else values_of(reach),
        None if replacing is None else values_of(replacing),
        order.refused_by,
    )


def _load_routing(order: Order, row: list[Any]) -> None:
    reach, replacing, order.refused_by = row
    order.reach = None if reach is None else from_values(Reach, reach)
    order.replacing = None if replacing is None else from_values(ReplaceOrder, replacing)


def load_order(owner: Owner, row: list[Any]) -> Order:
    order = Order(row[0], owner, terms_from_row(row[1]))
    order.terms.session = owner.session
    order.status = _STATUSES[row[2]]
    order.leaves, order.away, order.filled, notional, order.replaces = row[3]
    order.notional = int(notional)
    order.price, order.display_price, order.priority = row[4]
    order.elected, order.has_rested, order.shown_above_bid = row[5]
    order.feed_id, order.feed_size, order.feed_price = row[6]
    order.ending = None if row[7] is None else from_values(Ending, row[7])
    order.drill_price, order.pause_id, order.facing = row[9]
    order.sign *= order.facing
    order.leg_notionals = None if row[10] is None else [int(notional) for notional in row[10]]
    if len(row) > 11 and row[11] is not None:
        _load_routing(order, row[11])
    if len(row) > 12 and row[12] is not None:
        order.cause, order.returns_to = Cause(row[12][0]), row[12][1]
    return order


def save_owner(owner: Owner) -> State:
    """Without its past, which a snapshot keeps in its own way."""
    return {
        "session": owner.session,
        "settings": values_of(owner.settings)[1:],
        "has_reused_ids": owner.has_reused_ids,
        "orders": [save_order(order) for order in owner.by_id.values()],
        "quotes": [save_order(order) for order in owner.quotes.values()],
    }


def load_owner(owner: Owner, saved: State, live: dict[int, Order]) -> None:
    owner.configure(from_values(ConfigureSession, [owner.session, *saved["settings"]]))
    owner.has_reused_ids = saved.get("has_reused_ids", False)
    finished, has_past = owner.finished, "finished" in saved
    if has_past:
        owner.used_ids.load(saved["used_ids"])
        finished.load(saved["finished"])
    for row in saved["orders"]:
        order = live[row[0]] = load_order(owner, row)
        order.archive_place = finished.place_of(order.id) if has_past else finished.reserve(order.id)
        owner.index(order)
    for row in saved["quotes"]:
        live[row[0]] = owner.quotes[row[0]] = load_order(owner, row)
