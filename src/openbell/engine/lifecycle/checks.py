"""The checks on an order's terms that hold for every instrument."""

from openbell.engine.book.orders import honoured_minimum, is_immediate, is_stop
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import NO_PRICE, Ticks, format_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY, Instructions, OrdType, Routing, TimeInForce


def check_quantity(terms: NewOrder) -> Refusal | None:
    if not 0 < terms.quantity <= MAX_QUANTITY:
        return Refusal(Reason.BAD_QUANTITY, f"must be a whole number from 1 to {MAX_QUANTITY}", "quantity")
    return None


def check_size_and_price(terms: NewOrder, ticks: Ticks) -> Refusal | None:
    refusal = check_quantity(terms)
    if refusal is not None:
        return refusal
    ord_type = terms.ord_type
    if terms.price == NO_PRICE:
        if ord_type is OrdType.LIMIT or ord_type is OrdType.STOP_LIMIT:
            return Refusal(Reason.BAD_PRICE, "is required on a limit order", "price")
        return None
    if ord_type is OrdType.MARKET or ord_type is OrdType.STOP:
        return Refusal(Reason.BAD_PRICE, "cannot be set on a market order", "price")
    return check_price(terms.price, ticks, "price")


def check_price(price: int, ticks: Ticks, term: str) -> Refusal | None:
    if price <= 0:
        return Refusal(Reason.BAD_PRICE, "must be above zero", term)
    if not ticks.allows(price):
        step = format_price(ticks.step_at(price))
        return Refusal(Reason.BAD_PRICE, f"{format_price(price)} is not a multiple of the tick, {step} (rule E1)", term)
    return None


def check_minimum(terms: NewOrder) -> Refusal | None:
    """For new orders only: on one that a replace makes smaller, the minimum shrinks to fit."""
    if honoured_minimum(terms) > terms.quantity:
        return Refusal(Reason.BAD_QUANTITY, f"is above the order's size of {terms.quantity} (rule E2)", "min_qty")
    return None


def check_handling(terms: NewOrder, now_ns: int) -> Refusal | None:
    """Expiry, post-only, direction and intermarket sweep."""
    instructions = terms.instructions
    if terms.time_in_force is TimeInForce.GTD and instructions.expire_ns <= now_ns:
        return conflict("a good-till-date order needs one that is later than the venue's time", "expire_ns")
    if instructions.routing is Routing.POST_ONLY and (is_immediate(terms) or _is_unpriced(terms)):
        return conflict(
            "a post-only order has to rest, so it cannot be a market, IOC or FOK order (rule E1)", "routing"
        )
    if instructions.directed_to and instructions.routing is not Routing.ROUTABLE:
        return conflict("a directed order must be routable (rule N5)", "routing")
    if instructions.directed_to and terms.time_in_force is TimeInForce.FOK:
        return conflict("a fill-or-kill order is never routed, so it cannot be directed (rule N5)", "time_in_force")
    if not instructions.iso:
        return None
    if terms.ord_type is not OrdType.LIMIT:
        return conflict("an intermarket sweep order must be a limit order (rule N4)", "iso")
    if instructions.routing is Routing.ROUTABLE and not instructions.directed_to:
        return conflict(
            "an intermarket sweep order is not routable: its sender has swept the others (rule N4)", "routing"
        )
    if terms.time_in_force is not TimeInForce.DAY and not is_immediate(terms):
        return conflict("an intermarket sweep order must be a day, IOC or FOK order (rule N4)", "time_in_force")
    return None


def check_display_range(instructions: Instructions, round_lot: int) -> Refusal | None:
    spread = instructions.display_range
    if not spread:
        return None
    if not instructions.max_floor:
        return conflict("is only for reserve orders (rule E1)", "display_range")
    if spread < 0 or spread % round_lot or instructions.max_floor - spread < round_lot:
        text = f"must be in round lots of {round_lot}, and leave at least one of them shown (rule E1)"
        return Refusal(Reason.BAD_QUANTITY, text, "display_range")
    return None


def _is_unpriced(terms: NewOrder) -> bool:
    return terms.price == NO_PRICE and (terms.ord_type is OrdType.MARKET or is_stop(terms))


def conflict(text: str, term: str) -> Refusal:
    return Refusal(Reason.BAD_INSTRUCTIONS, text, term)
