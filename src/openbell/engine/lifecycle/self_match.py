"""Self-match prevention (rule E4)."""

from typing import Final

from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.events import Cause, Outcome, Reported
from openbell.engine.vocabulary.terms import Prevent, decrements

_NAMES: Final = {
    Prevent.CANCEL_NEWEST: "cancel newest",
    Prevent.CANCEL_OLDEST: "cancel oldest",
    Prevent.CANCEL_BOTH: "cancel both",
    Prevent.DECREMENT: "decrement",
    Prevent.CANCEL_SMALLEST: "cancel smallest",
    Prevent.DECREMENT_LEAVES: "decrement leaves only",
}


def is_self_match(taker: Order, maker: Order) -> bool:
    ours, theirs = taker.terms.instructions, maker.terms.instructions
    if ours.prevent is Prevent.NONE or theirs.prevent is Prevent.NONE:
        return False
    if ours.prevent_by_member != theirs.prevent_by_member:
        return False
    if ours.prevent_group and theirs.prevent_group and ours.prevent_group != theirs.prevent_group:
        return False
    if ours.prevent_by_member:
        return taker.owner.member == maker.owner.member
    # A session may name any executing firm, so that alone must not let it cancel a stranger's orders.
    are_related = taker.owner.firm == maker.owner.firm or taker.owner.member == maker.owner.member
    return are_related and taker.executing_firm() == maker.executing_firm()


def losses(taker: Order, taker_size: int, maker: Order) -> tuple[int, int]:
    """How many shares the incoming and the resting order each lose."""
    return losses_between(taker.terms.instructions.prevent, taker_size, maker.terms.instructions.prevent, maker.leaves)


def losses_between(action: Prevent, newer: int, older_action: Prevent, older: int) -> tuple[int, int]:
    if action is Prevent.CANCEL_SMALLEST:
        return newer if newer <= older else 0, older if older <= newer else 0
    if decrements(action) and (older < newer or decrements(older_action)):
        return min(newer, older), min(newer, older)
    return 0 if action is Prevent.CANCEL_OLDEST else newer, 0 if action is Prevent.CANCEL_NEWEST else older


def prevent(market: Market, taker: Order, maker: Order) -> None:
    taker_loss, maker_loss = losses(taker, taker.leaves, maker)
    action = taker.terms.instructions.prevent
    lose(market, maker, maker_loss, action, taker)
    lose(market, taker, taker_loss, action, maker)


def lose(market: Market, order: Order, shares: int, action: Prevent, against: Order) -> None:
    text = f"self-match prevention, {_NAMES[action]}, against order {against.id} (rule E4)"
    events, told = market.context.events, len(market.context.events)
    if shares == order.leaves:
        market.cancel(order, text, Cause.SELF_MATCH)
    elif shares:
        if action is not Prevent.DECREMENT_LEAVES:
            order.terms = order.terms.copy()
            order.terms.quantity -= shares
        market.book.shrink(order, shares)
        market.context.report(Outcome.DECREMENTED, order, text).cause = Cause.SELF_MATCH
    for event in events[told:]:
        if isinstance(event, Reported) and event.order_id == order.id:
            event.secondary_id = against.id
