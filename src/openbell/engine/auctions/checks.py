"""Which terms make sense on an option order, simple or complex."""

from openbell.engine.lifecycle.checks import check_handling, conflict
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import PLAIN, Capacity, OrdType, Peg, Side, TimeInForce, is_stock_capacity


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
    instructions = terms.instructions
    if instructions is not PLAIN:
        for term in ("min_qty", "max_floor", "stop_price", "peg_offset"):
            if getattr(instructions, term):
                return unsupported("is for stocks only", term)
        if instructions.peg is not Peg.NONE:
            return unsupported("pegs are for stocks only", "peg")
    return check_handling(terms, now_ns)


def unsupported(text: str, term: str) -> Refusal:
    return Refusal(Reason.UNSUPPORTED, text, term)
