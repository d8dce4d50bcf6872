"""Which terms make sense on an option order, simple or complex."""

from openbell.engine.lifecycle.checks import check_display_range, check_handling, conflict
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import (
    PLAIN,
    Attribution,
    Capacity,
    CrossType,
    OrdType,
    Peg,
    Side,
    TimeInForce,
    is_hidden,
    is_stock_capacity,
)


def check_capacity(capacity: Capacity, appointed: bool, root: str) -> Refusal | None:
    if is_stock_capacity(capacity):
        return Refusal(
            Reason.BAD_CAPACITY, "is required on an option order: one of C U F B M N J (rule O1)", "capacity"
        )
    if capacity is Capacity.MARKET_MAKER and not appointed:
        text = f"M is for a market maker appointed in {root}, and this session's member is not (rule O1)"
        return Refusal(Reason.BAD_CAPACITY, text, "capacity")
    return None


def check_option_order(terms: NewOrder, now_ns: int) -> Refusal | None:
    if terms.side is not Side.BUY and terms.side is not Side.SELL:
        return unsupported("must be buy or sell on an option order", "side")
    if terms.ord_type is not OrdType.LIMIT and terms.ord_type is not OrdType.MARKET:
        return unsupported("must be limit or market on an option order", "ord_type")
    if terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL and terms.ord_type is not OrdType.LIMIT:
        return conflict("a response to an auction must be a limit order (rule C5)", "ord_type")
    if terms.time_in_force is TimeInForce.EXTENDED or terms.time_in_force is TimeInForce.AT_THE_CLOSE:
        return unsupported("extended-hours and on-close orders are for stocks only", "time_in_force")
    instructions = terms.instructions
    if instructions is not PLAIN:
        for term in ("min_qty", "stop_price", "peg_offset", "discretion"):
            if getattr(instructions, term):
                return unsupported("is for stocks only", term)
        if instructions.peg is not Peg.NONE:
            return unsupported("pegs are for stocks only", "peg")
        if instructions.attribution is Attribution.RETAIL:
            return unsupported("only a stock order can be attributed to retail", "attribution")
        if refusal := _check_reserve(terms):
            return refusal
    return check_handling(terms, now_ns)


def _check_reserve(terms: NewOrder) -> Refusal | None:
    instructions = terms.instructions
    is_simple = instructions.leg_symbols is None and instructions.cross_type is CrossType.NONE
    if instructions.max_floor and (not is_simple or terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL):
        return unsupported("a complex order, a cross or a response cannot be a reserve order", "max_floor")
    if instructions.max_floor and is_hidden(instructions.display):
        return conflict("a hidden order cannot be a reserve order (rule E1)", "max_floor")
    return check_display_range(instructions, 1)


def unsupported(text: str, term: str) -> Refusal:
    return Refusal(Reason.UNSUPPORTED, text, term)
