# mypyc: compile
"""How a fill came about, as TradeLiquidityIndicator(9730) and FeeCode(9882) say it.

The fee codes are BZX's for a Tape C stock and for a penny class, since a listing here has no tape or class of fee.
"""

from typing import Final

from openbell.engine.vocabulary.events import Liquidity, Reported
from openbell.engine.vocabulary.terms import Capacity, TradeKind, is_midpoint

_FIRST_LETTERS: Final = {Liquidity.REMOVED: b"R", Liquidity.ROUTED: b"X", Liquidity.AUCTION: b"C"}
_STOCK_FEES: Final = {b"R": b"N", b"X": b"RT", b"C": b"OO", b"AH": b"HY", b"Am": b"HY", b"AI": b"HI"}
_ADDING_FEES: Final = {
    Capacity.PRIORITY_CUSTOMER: b"PY",
    Capacity.PROFESSIONAL_CUSTOMER: b"PA",
    Capacity.MARKET_MAKER: b"PM",
    Capacity.AWAY_MARKET_MAKER: b"PN",
}


def stock_indicator(event: Reported) -> bytes:
    detail = event.detail
    if event.liquidity is not Liquidity.ADDED or detail is None:
        return _FIRST_LETTERS.get(event.liquidity, b"A")
    if is_midpoint(event.terms.instructions.peg):
        return b"Am"
    if detail.was_displayed:
        return b"AV" if detail.was_improved else b"A"
    return b"AI" if detail.was_improved else b"AH"


def option_indicator(event: Reported) -> bytes:
    first, detail = _FIRST_LETTERS.get(event.liquidity, b"A"), event.detail
    if detail is None:
        return first
    if detail.kind is TradeKind.AUCTION or detail.kind is TradeKind.COMPLEX_AUCTION:
        return first + b"b"
    is_cross = detail.kind is TradeKind.CROSS or detail.kind is TradeKind.COMPLEX_CROSS
    return first + b"q" if is_cross else first


def stock_fee(indicator: bytes) -> bytes:
    return _STOCK_FEES.get(indicator, b"Y")


def option_fee(event: Reported) -> bytes:
    capacity, how = event.terms.capacity, event.liquidity
    if how is Liquidity.AUCTION:
        return b"OO"
    if how is Liquidity.ROUTED:
        return b"RP" if capacity is Capacity.PRIORITY_CUSTOMER else b"RN"
    if how is Liquidity.REMOVED:
        return b"PC" if capacity is Capacity.PRIORITY_CUSTOMER else b"PP"
    return _ADDING_FEES.get(capacity, b"PF")
