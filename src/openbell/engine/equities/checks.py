"""Which instructions go together on a stock order."""

from typing import Final

from openbell.engine.book.orders import DISPLAYED, honoured_minimum, is_immediate, is_stop, tier_of
from openbell.engine.lifecycle.checks import (
    check_display_range,
    check_handling,
    check_price,
    check_size_and_price,
    conflict,
)
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import CENT, EQUITY_TICKS, NO_PRICE
from openbell.engine.vocabulary.terms import (
    PLAIN,
    Attribution,
    OrdType,
    Peg,
    Routing,
    Side,
    TimeInForce,
    is_hidden,
    is_stock_capacity,
)

MAX_DISCRETION: Final = 9999 * CENT


def check_equity_order(terms: NewOrder, now_ns: int, round_lot: int) -> Refusal | None:
    refusal = check_size_and_price(terms, EQUITY_TICKS)
    if refusal is not None:
        return refusal
    if not is_stock_capacity(terms.capacity):
        return Refusal(Reason.BAD_CAPACITY, "must be agency, principal or riskless on a stock order", "capacity")
    time_in_force = terms.time_in_force
    if time_in_force is TimeInForce.AUCTION_OR_CANCEL:
        return Refusal(Reason.UNSUPPORTED, "auction-or-cancel is for options only", "time_in_force")
    if terms.instructions is PLAIN and terms.ord_type is OrdType.LIMIT and time_in_force is not TimeInForce.GTD:
        return None
    refusal = check_handling(terms, now_ns) or _check_stop(terms) or _check_peg(terms) or _check_reserve(terms)
    return (
        refusal or check_display_range(terms.instructions, round_lot) or _check_discretion(terms) or _check_marks(terms)
    )


def _check_marks(terms: NewOrder) -> Refusal | None:
    instructions = terms.instructions
    if instructions.locate_required and (terms.side is Side.SELL_SHORT or terms.side is Side.SELL_SHORT_EXEMPT):
        text = "this venue does not locate shares, so the sender of a short sale must have done so (rule N6)"
        return Refusal(Reason.NO_LOCATE, text, "locate_required")
    if instructions.attribution is Attribution.CLIENT or instructions.attribution is Attribution.FIRM_AND_CLIENT:
        return Refusal(Reason.UNSUPPORTED, "only an option order can be attributed to a client", "attribution")
    return None


def _check_discretion(terms: NewOrder) -> Refusal | None:
    instructions = terms.instructions
    amount = instructions.discretion
    if not amount:
        return None
    if terms.price == NO_PRICE or terms.ord_type is OrdType.PEGGED:
        return conflict("is only for limit and stop limit orders (rule E5)", "discretion")
    if is_immediate(terms) or instructions.routing is Routing.POST_ONLY or honoured_minimum(terms):
        return conflict("cannot go with IOC, FOK, post-only or a minimum quantity (rule E5)", "discretion")
    if not 0 < amount <= MAX_DISCRETION or amount % CENT:
        return Refusal(Reason.BAD_PRICE, "must be whole cents, from 0.01 to 99.99 (rule E5)", "discretion")
    if terms.side is not Side.BUY and amount >= terms.price:
        return Refusal(Reason.BAD_PRICE, "must be less than the price of a sale (rule E5)", "discretion")
    return None


def _check_stop(terms: NewOrder) -> Refusal | None:
    stop_price = terms.instructions.stop_price
    if not is_stop(terms):
        return conflict("is only for stop and stop limit orders (rule E1)", "stop_price") if stop_price else None
    if not stop_price:
        return Refusal(Reason.BAD_PRICE, "is required on a stop order (rule E1)", "stop_price")
    return check_price(stop_price, EQUITY_TICKS, "stop_price")


def _check_peg(terms: NewOrder) -> Refusal | None:
    instructions = terms.instructions
    peg = instructions.peg
    if peg is Peg.NONE:
        if terms.ord_type is OrdType.PEGGED:
            return conflict("a pegged order must say what it is pegged to (rule N7)", "peg")
        return conflict("is only for pegged orders (rule N7)", "peg_offset") if instructions.peg_offset else None
    if terms.ord_type is not OrdType.PEGGED:
        return conflict("must be pegged on an order with a peg instruction (rule N7)", "ord_type")
    if instructions.routing is Routing.ROUTABLE:
        return conflict("a pegged order is not routable (rule N7)", "routing")
    if peg is Peg.MARKET_MAKER and is_hidden(instructions.display):
        return conflict("a market maker peg is always displayed (rule N7)", "display")
    if peg is Peg.MARKET_MAKER or peg is Peg.SUPPLEMENTAL:
        if instructions.peg_offset:
            return conflict("market maker and supplemental pegs take no offset (rule N7)", "peg_offset")
        if is_immediate(terms):
            return conflict(
                "market maker and supplemental pegs rest, so cannot be IOC or FOK (rule N7)", "time_in_force"
            )
    return None


def _check_reserve(terms: NewOrder) -> Refusal | None:
    if terms.instructions.max_floor and (tier_of(terms) != DISPLAYED or terms.ord_type is OrdType.PEGGED):
        return conflict("a hidden or pegged order cannot be a reserve order (rule E1)", "max_floor")
    return None
