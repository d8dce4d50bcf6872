"""Self-match prevention (rule E4)."""

from typing import Final

from openbell.engine.book.orders import Order
from openbell.engine.lifecycle.market import Market
from openbell.engine.vocabulary.events import Outcome
from openbell.engine.vocabulary.terms import Prevent

_NAMES: Final = {
    Prevent.CANCEL_NEWEST: "cancel newest",
    Prevent.CANCEL_OLDEST: "cancel oldest",
    Prevent.CANCEL_BOTH: "cancel both",
    Prevent.DECREMENT: "decrement",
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
    return taker.owner.firm == maker.owner.firm


def losses(taker: Order, taker_size: int, maker: Order) -> tuple[int, int]:
    """How many shares the incoming and the resting order each lose."""
    action = taker.terms.instructions.prevent
    if action is Prevent.CANCEL_NEWEST:
        return taker_size, 0
    if action is Prevent.CANCEL_OLDEST:
        return 0, maker.leaves
    if action is Prevent.DECREMENT:
        if maker.leaves < taker_size:
            return maker.leaves, maker.leaves
        if maker.terms.instructions.prevent is Prevent.DECREMENT:
            return taker_size, taker_size
    return taker_size, maker.leaves


def prevent(market: Market, taker: Order, maker: Order) -> None:
    taker_loss, maker_loss = losses(taker, taker.leaves, maker)
    action = taker.terms.instructions.prevent
    lose(market, maker, maker_loss, action, taker)
    lose(market, taker, taker_loss, action, maker)


def lose(market: Market, order: Order, shares: int, action: Prevent, against: Order) -> None:
    text = f"self-match prevention, {_NAMES[action]}, against order {against.id} (rule E4)"
    if shares == order.leaves:
        market.cancel(order, text)
    elif shares:
        order.terms = order.terms.copy()
        order.terms.quantity -= shares
        market.book.shrink(order, shares)
        market.context.report(Outcome.DECREMENTED, order, text)
