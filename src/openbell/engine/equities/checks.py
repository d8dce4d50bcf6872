"""Which instructions go together on a stock order."""

from openbell.engine.book.orders import DISPLAYED, is_immediate, is_stop, tier_of
from openbell.engine.lifecycle.checks import check_handling, check_price, check_size_and_price, conflict
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import EQUITY_TICKS
from openbell.engine.vocabulary.terms import PLAIN, Display, OrdType, Peg, Routing, TimeInForce, is_stock_capacity


def check_equity_order(terms: NewOrder, now_ns: int) -> Refusal | None:
    refusal = check_size_and_price(terms, EQUITY_TICKS)
    if refusal is not None:
        return refusal
    if not is_stock_capacity(terms.capacity):
        return Refusal(Reason.BAD_CAPACITY, "must be agency, principal or riskless on a stock order", "capacity")
    time_in_force = terms.time_in_force
    if time_in_force is TimeInForce.AT_THE_OPEN or time_in_force is TimeInForce.AUCTION_OR_CANCEL:
        return Refusal(
            Reason.UNSUPPORTED, "stocks have no auctions here; use day, GTC, GTD, IOC or FOK", "time_in_force"
        )
    if terms.instructions is PLAIN and terms.ord_type is OrdType.LIMIT and time_in_force is not TimeInForce.GTD:
        return None
    return check_handling(terms, now_ns) or _check_stop(terms) or _check_peg(terms) or _check_reserve(terms)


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
    if peg is Peg.MARKET_MAKER and instructions.display is Display.HIDDEN:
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
