"""Which hours an order trades in (rule A1), and the cut-offs for on-open and on-close orders (rule A2)."""

from datetime import datetime
from typing import Final
from zoneinfo import ZoneInfo

from openbell.engine.lifecycle.checks import conflict
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.terms import SECOND_NS, OrdType, Phase, Routing, TimeInForce

MINUTE_NS: Final = 60 * SECOND_NS
# How long before its auction each cut-off is.
ON_OPEN_NS: Final = 2 * MINUTE_NS
ON_CLOSE_NS: Final = 5 * MINUTE_NS
LIMIT_ON_CLOSE_NS: Final = MINUTE_NS
_NEW_YORK: Final = ZoneInfo("America/New_York")


def is_for_auction(terms: NewOrder) -> bool:
    return terms.time_in_force is TimeInForce.AT_THE_OPEN or terms.time_in_force is TimeInForce.AT_THE_CLOSE


def trades_in(terms: NewOrder, hours: Phase) -> bool:
    """`hours` is PRE_MARKET, OPEN or AFTER_HOURS."""
    if hours is Phase.OPEN:
        return not is_for_auction(terms)
    is_marked = terms.instructions.pre_market if hours is Phase.PRE_MARKET else terms.instructions.after_hours
    return terms.ord_type is OrdType.LIMIT and (is_marked or terms.time_in_force is TimeInForce.EXTENDED)


def check_time_in_force(terms: NewOrder, has_auctions: bool, has_extended_hours: bool) -> Refusal | None:
    if terms.time_in_force is TimeInForce.EXTENDED:
        if not has_extended_hours:
            text = "this venue has no extended hours; set extended = true under [hours] (rule A1)"
            return Refusal(Reason.UNSUPPORTED, text, "time_in_force")
        if terms.ord_type is not OrdType.LIMIT:
            return conflict("an extended-hours order must be a limit order (rule A1)", "ord_type")
    if not is_for_auction(terms):
        return None
    if not has_auctions:
        text = f"{terms.symbol} has no auctions here; use day, GTC, GTD, IOC or FOK, or list it with auctions = true"
        return Refusal(Reason.UNSUPPORTED, text, "time_in_force")
    if terms.ord_type is not OrdType.LIMIT and terms.ord_type is not OrdType.MARKET:
        return conflict("an on-open or on-close order must be a market or a limit order (rule A2)", "ord_type")
    instructions = terms.instructions
    if instructions.routing is Routing.POST_ONLY:
        return conflict("an on-open or on-close order never rests, so it cannot be post-only (rule A2)", "routing")
    if instructions.min_qty:
        return conflict("an order with a minimum quantity takes no part in an auction (rule A2)", "min_qty")
    return None


def check_cut_off(terms: NewOrder, is_new: bool, auction_ns: int, now_ns: int) -> Refusal | None:
    """For an on-open or on-close order whose auction is at `auction_ns`, or zero if it has no time."""
    if terms.time_in_force is TimeInForce.AT_THE_OPEN:
        what, before_ns = "on-open", ON_OPEN_NS
    elif not is_new:
        what, before_ns = "on-close", ON_CLOSE_NS
    elif terms.ord_type is OrdType.MARKET:
        what, before_ns = "market-on-close", ON_CLOSE_NS
    else:
        what, before_ns = "limit-on-close", LIMIT_ON_CLOSE_NS
    if not auction_ns or now_ns < auction_ns - before_ns:
        return None
    action, cut_off = "sent" if is_new else "cancelled or replaced", _clock_time(auction_ns - before_ns)
    text = f"{what} orders cannot be {action} from {cut_off} New York time"
    text += f", for the auction at {_clock_time(auction_ns)} (rule A2)"
    return Refusal(Reason.NOT_OPEN if is_new else Reason.BLOCKED, text)


def _clock_time(time_ns: int) -> str:
    return datetime.fromtimestamp(time_ns // SECOND_NS, _NEW_YORK).strftime("%H:%M:%S")
