# mypyc: compile
"""The letter with which Cboe starts a Text. Our own explanation follows it."""

from typing import Final

from openbell.engine.vocabulary.events import Cause, Reason, Refusal
from openbell.gateway.dialects.cboe.checks import label
from openbell.gateway.dialects.cboe.codes import TERM_TAGS

THROTTLED: Final = "K"
OTHER: Final = "Z"

_REFUSALS: Final = {
    Reason.UNKNOWN_SYMBOL: "Y",
    Reason.DUPLICATE_CL_ORD_ID: "D",
    Reason.UNKNOWN_ORDER: "O",
    Reason.TOO_LATE: "J",
    Reason.PENDING: "P",
    Reason.BAD_CAPACITY: "C",
    Reason.KILL_SWITCH: "f",
    Reason.THROTTLED: THROTTLED,
    Reason.QUARANTINED: "A",
    Reason.NO_LOCATE: "S",
    Reason.NO_ROUTE: "R",
}
_CAUSES: Final = {
    Cause.REQUESTED: "U",
    Cause.PURGED_SILENTLY: "U",
    Cause.REPLACE_REFUSED: "U",
    Cause.DISCONNECTED: "A",
    Cause.KILL_SWITCH: "f",
    Cause.ADMIN: "A",
    Cause.EXPIRED: "X",
    Cause.SESSION_END: "X",
    Cause.HALTED: "H",
    Cause.NO_LIQUIDITY: "N",
    Cause.WOULD_LOCK: "L",
    Cause.TRADE_THROUGH: "T",
    Cause.SHORT_SALE: "S",
    Cause.PRICE_BAND: "u",
    Cause.PRICE_PROTECTION: "N",
    Cause.RISK_LIMIT: "s",
    Cause.POST_ONLY: "W",
    Cause.ROUTING: "R",
    Cause.SELF_MATCH: "V",
    Cause.PRICE_SLID: "L",
    Cause.REFILLED: "r",
}


def explain(refusal: Refusal) -> str:
    text = refusal.text
    if text[1:3] == ": ":  # it has been through here, and came back from the engine
        return text
    tag = TERM_TAGS.get(refusal.term, 0)
    return f"{_letter(refusal)}: {label(tag)}: {text}" if tag else f"{_letter(refusal)}: {text}"


def _letter(refusal: Refusal) -> str:
    reason = refusal.reason
    if reason is Reason.NOT_OPEN:
        has_closed = "closed" in refusal.text or "after the close" in refusal.text
        return "H" if "halted" in refusal.text else "z" if has_closed else "A"
    if reason is Reason.LOCKED_OUT:
        return "s" if " out in " in refusal.text and " out in group " not in refusal.text else "f"
    if reason is Reason.RISK_LIMIT:
        return "o" if "max_open_orders" in refusal.text else "M" if refusal.term == "quantity" else "m"
    return _REFUSALS.get(reason, OTHER)


def letter_for(cause: Cause) -> str:
    return _CAUSES.get(cause, OTHER)
