"""What makes a set of legs a strategy, and an order on one acceptable (rule C1)."""

from math import gcd
from typing import Final

from openbell.engine.auctions.checks import check_option_order, unsupported
from openbell.engine.lifecycle.checks import check_quantity
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import CENT, NO_PRICE
from openbell.engine.vocabulary.terms import MAX_QUANTITY, SHARES_PER_CONTRACT, OrdType, Routing, TimeInForce, is_hidden

MIN_LEGS: Final = 2
MAX_LEGS: Final = 8
MAX_RATIO: Final = 20  # the search for leg prices grows with its cube
WIDEST_RATIO: Final = 3


def facing_of(terms: NewOrder) -> int:
    """A strategy is kept with its first leg bought, taking series by symbol and then the stock."""
    return 1 if canonical_order(terms)[0][2] > 0 else -1


def canonical_order(terms: NewOrder) -> list[tuple[bool, str, int]]:
    symbols, ratios = terms.instructions.leg_symbols, terms.instructions.leg_ratios
    assert symbols is not None and ratios is not None
    return sorted([(not osi.is_series(symbol), symbol, ratios[index]) for index, symbol in enumerate(symbols)])


def why_not_a_strategy(symbols: list[str], ratios: list[int]) -> str:
    if not MIN_LEGS <= len(symbols) <= MAX_LEGS:
        return f"a strategy has {MIN_LEGS} to {MAX_LEGS} legs"
    if len(set(symbols)) < len(symbols):
        return "an instrument may be in only one leg"
    options = [abs(ratios[index]) for index, symbol in enumerate(symbols) if osi.is_series(symbol)]
    shares = [abs(ratios[index]) for index, symbol in enumerate(symbols) if not osi.is_series(symbol)]
    if len(shares) > 1:
        return "a strategy has at most one stock leg"
    if len({osi.root_of(symbol) for symbol in symbols if osi.is_series(symbol)}) > 1:
        return "the option legs must all be of one class"
    if shares and shares[0] % SHARES_PER_CONTRACT:
        return f"a stock leg's ratio is in shares, and must be a multiple of {SHARES_PER_CONTRACT}"
    weights = options + [count // SHARES_PER_CONTRACT for count in shares]
    if min(weights) < 1 or max(weights) > MAX_RATIO:
        return f"a ratio must be from 1 to {MAX_RATIO}, or for a stock that many hundreds"
    if gcd(*weights) > 1:
        return f"the ratios must be in lowest terms: divide them by {gcd(*weights)}, and multiply the quantity"
    return f"the option ratios must be within 1:{WIDEST_RATIO}" if max(options) > WIDEST_RATIO * min(options) else ""


def check_complex_order(terms: NewOrder, now_ns: int) -> Refusal | None:
    refusal = check_option_order(terms, now_ns) or check_quantity(terms)
    if refusal is not None:
        return refusal
    instructions = terms.instructions
    if terms.quantity * max([abs(ratio) for ratio in instructions.leg_ratios or [1]]) > MAX_QUANTITY:
        return Refusal(Reason.BAD_QUANTITY, f"times a leg's ratio must not pass {MAX_QUANTITY}", "quantity")
    if (terms.ord_type is OrdType.LIMIT) == (terms.price == NO_PRICE):
        return Refusal(Reason.BAD_PRICE, "is required on a limit order, and not allowed on a market order", "price")
    if terms.price != NO_PRICE and terms.price % CENT:
        return Refusal(Reason.BAD_PRICE, "a net price must be a multiple of 0.01 (rule C1)", "price")
    if terms.time_in_force is TimeInForce.FOK or terms.time_in_force is TimeInForce.AT_THE_OPEN:
        return unsupported("a complex order cannot be fill-or-kill or at-the-open", "time_in_force")
    if instructions.routing is not Routing.BOOK_ONLY:
        return unsupported("a complex order is always book only", "routing")
    if is_hidden(instructions.display):
        return unsupported("a complex order is always displayed", "display")
    return unsupported("a complex order cannot be an intermarket sweep order", "iso") if instructions.iso else None


def check_net_price(terms: NewOrder) -> Refusal | None:
    """Part of price protection: a price with the wrong sign is a mistake, and a seller would give the legs away."""
    ratios = terms.instructions.leg_ratios or []
    if terms.price == NO_PRICE or not all(ratio * terms.price < 0 for ratio in ratios):
        return None
    words = "buy cannot be priced at a credit" if terms.price < 0 else "sell cannot be priced at a debit"
    return Refusal(Reason.BAD_PRICE, f"a strategy whose legs all {words} (rule C1)", "price")
