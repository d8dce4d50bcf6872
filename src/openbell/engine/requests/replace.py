"""What a replace may change, and what that costs (rule E3)."""

from dataclasses import replace
from typing import Final

from openbell.engine.book.orders import Order, is_immediate, is_stop
from openbell.engine.complex.checks import canonical_order
from openbell.engine.lifecycle.market import Market, waiting_for
from openbell.engine.lifecycle.refusals import STOPPING
from openbell.engine.requests.risk import Risk
from openbell.engine.vocabulary.commands import NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import Outcome, Reason, Refusal
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import OrdType, Side, Status, TradingState, decrements

_OF_THE_ORDER: Final = frozenset(
    ["symbol", "side", "quantity", "price", "ord_type", "time_in_force", "capacity", "account"]
)
_TO_MARKET: Final = {OrdType.LIMIT: OrdType.MARKET, OrdType.STOP_LIMIT: OrdType.STOP}
# A lenient replace disregards the other terms.
_HEEDED: Final = frozenset(
    ["symbol", "side", "quantity", "price", "ord_type", "stop_price", "max_floor", "stock_leg_side"]
)
_FIXED: Final = "cannot be changed by a replace; cancel the order and send a new one (rule E3)"


def replace_order(market: Market, order: Order, request: ReplaceOrder, risk: Risk) -> Refusal | None:
    """Replace a live order, or leave it as it is and say why. With shares away, a sound request is kept for later."""
    old, cl_ord_id = order.terms, request.terms.cl_ord_id
    changed = _changes(order, request)
    if "leg_symbols" in changed and _has_the_same_legs(old, request.terms):
        changed = [term for term in changed if term not in ("leg_symbols", "leg_ratios")]
    if (
        "leg_symbols" in request.given
        and request.terms.instructions.stock_leg_side is not old.instructions.stock_leg_side
    ):
        changed.append("stock_leg_side")
    rules = market.context.rules
    if "expire_ns" in changed and rules.takes_reported_expiry and _has_the_same_expiry(old, request.terms):
        changed.remove("expire_ns")
    if order.away and (order.ending is not None or is_immediate(old) or not rules.waits_for_outcomes):
        text = f"{order.away} shares are at other venues, and the order cannot wait for them to be replaced (rule N5)"
        return Refusal(Reason.PENDING, text)
    refusal = _check_request(order, request.terms, changed)
    if refusal is not None:
        return refusal
    new = _merge(old, request.terms, changed)
    # A decrement of its leaves alone has taken shares that its size still counts.
    lost = old.quantity - order.filled - order.leaves - order.away if decrements(old.instructions.prevent) else 0
    if new.quantity <= order.filled + lost:
        gone = f"filled, and {lost} was decremented" if lost else "filled"
        text = f"replaced with a size of {new.quantity}, and {order.filled} has already {gone} (rule E3)"
        market.end(order, Status.CANCELLED, text, cl_ord_id)
        return None
    only_shrinks = new.price == old.price and new.quantity <= old.quantity and "stop_price" not in changed
    refusal = market.check_replace(old, new) or (None if only_shrinks else risk.check(order.owner, market, new, 0))
    if refusal is not None:
        return refusal
    keeps_priority = _keeps_priority(market, old, new)
    if not keeps_priority and (market.state is TradingState.HALTED or market.state is TradingState.CLOSED):
        state = market.state.name.lower()
        text = f"{old.symbol} is {state}: an order can be cancelled or reduced, but not moved (rule E3)"
        return Refusal(Reason.NOT_OPEN, text)
    if not keeps_priority and market.context.holding:
        return STOPPING
    if order.away:
        order.replacing = request
        market.context.report(Outcome.REPLACE_PENDING, order, waiting_for(order)).answer(cl_ord_id)
        return None
    order.terms = new
    order.replaces += 1
    if keeps_priority:
        market.book.shrink(order, old.quantity - new.quantity)
        market.watch(order)
    else:
        market.take_off_book(order)
        order.leaves = new.quantity - order.filled - lost
        order.has_rested = False  # it enters as a new order does, even if that is not until the open
        order.refused_by = None
    confirmation = market.context.report(Outcome.REPLACED, order)
    confirmation.orig_cl_ord_id = old.cl_ord_id
    if not keeps_priority:
        market.enter_and_describe(order, confirmation)
    return None


def keeps_its_id(order: Order, request: ReplaceOrder) -> bool:
    """Whether a lenient replace bears the order's own ClOrdID, which it may if it only reduces the size."""
    asked, old = request.terms, order.terms
    return (
        asked.cl_ord_id == old.cl_ord_id and asked.quantity < old.quantity and _changes(order, request) == ["quantity"]
    )


def _changes(order: Order, request: ReplaceOrder) -> list[str]:
    old, asked = order.terms, request.terms
    changed = [term for term in request.given if _value(asked, term) != _value(old, term)]
    if "symbol" in changed and is_series(old.symbol) and asked.symbol == root_of(old.symbol):
        changed.remove("symbol")
    if not order.owner.settings.lenient_replaces:
        return changed
    return [term for term in changed if term in _HEEDED and (term != "max_floor" or asked.instructions.max_floor)]


def _value(terms: NewOrder, term: str) -> object:
    return getattr(terms if term in _OF_THE_ORDER else terms.instructions, term)


def _has_the_same_legs(old: NewOrder, asked: NewOrder) -> bool:
    if old.instructions.leg_symbols is None or asked.instructions.leg_symbols is None:
        return False
    return canonical_order(old) == canonical_order(asked)


def _has_the_same_expiry(old: NewOrder, asked: NewOrder) -> bool:
    """Reports cut a time to whole seconds, milliseconds or microseconds."""
    old_ns = old.instructions.expire_ns
    return asked.instructions.expire_ns in [old_ns - old_ns % unit_ns for unit_ns in (10**3, 10**6, 10**9)]


def _check_request(order: Order, asked: NewOrder, changed: list[str]) -> Refusal | None:
    if order.terms.instructions.is_quote:
        return Refusal(Reason.NOT_REPLACEABLE, "this is a side of a quote; send a new quote to change it (rule O1)")
    cap = order.owner.max_replaces
    if cap and order.replaces >= cap:
        text = f"this session may replace an order {cap} times; cancel it and send a new one (rule E3)"
        return Refusal(Reason.NOT_REPLACEABLE, text)
    for term in changed:
        if not _may_change(order, asked, term):
            return Refusal(Reason.NOT_REPLACEABLE, _FIXED, term)
    return None


def _may_change(order: Order, asked: NewOrder, term: str) -> bool:
    old = order.terms
    if term == "side":
        return old.side is not Side.BUY and asked.side is not Side.BUY
    if term == "ord_type":
        return _TO_MARKET.get(old.ord_type) is asked.ord_type
    if term == "stop_price":
        return is_stop(old) and not order.elected
    if term == "max_floor":
        return old.instructions.max_floor > 0 and asked.instructions.max_floor > 0
    return term in ("price", "quantity", "stock_leg_side")


def _merge(old: NewOrder, asked: NewOrder, changed: list[str]) -> NewOrder:
    new = old.copy()
    new.cl_ord_id = asked.cl_ord_id
    new.reply_to = asked.reply_to or old.reply_to
    new.echoed = asked.echoed or old.echoed
    for term in changed:
        if term in _OF_THE_ORDER:
            setattr(new, term, getattr(asked, term))
        else:
            new.instructions = replace(new.instructions)
            setattr(new.instructions, term, getattr(asked.instructions, term))
    if "ord_type" in changed:
        new.price = NO_PRICE
    return new


def _keeps_priority(market: Market, old: NewOrder, new: NewOrder) -> bool:
    if new.price != old.price or new.quantity > old.quantity:
        return False
    return new.side is old.side or not market.restricts_short_sales()
