# mypyc: compile
"""How the engine's terms are spelled in Openbell's dialect, beyond `common.codes`."""

from typing import Final

from openbell.engine.vocabulary.events import Liquidity
from openbell.engine.vocabulary.terms import (
    Attribution,
    CrossType,
    Display,
    Peg,
    Prevent,
    Routing,
    TimeInForce,
)
from openbell.gateway.dialects.common.codes import whole_fields

TIMES_IN_FORCE: Final = {
    ord("0"): TimeInForce.DAY,
    ord("1"): TimeInForce.GTC,
    ord("2"): TimeInForce.AT_THE_OPEN,
    ord("3"): TimeInForce.IOC,
    ord("4"): TimeInForce.FOK,
    ord("5"): TimeInForce.EXTENDED,
    ord("6"): TimeInForce.GTD,
    ord("7"): TimeInForce.AT_THE_CLOSE,
    ord("9"): TimeInForce.AUCTION_OR_CANCEL,
}
CUSTOMER_OR_FIRM: Final = {0: ord("C"), 1: ord("F"), 2: ord("B"), 4: ord("M"), 5: ord("N"), 8: ord("U")}
CROSS_TYPES: Final = {2: CrossType.PRIME, 4: CrossType.CUSTOMER, 6: CrossType.QCC}
STOCK_TRADE_TAGS: Final = [810, 879, 9811, 9812, 9813]
ROUTINGS: Final = {ord("B"): Routing.BOOK_ONLY, ord("P"): Routing.POST_ONLY, ord("R"): Routing.ROUTABLE}
DISPLAYS: Final = {
    ord("S"): Display.SLIDE,
    ord("V"): Display.SLIDE,
    ord("P"): Display.PRICE_ADJUST,
    ord("R"): Display.CANCEL_BACK,
    ord("I"): Display.HIDDEN,
    ord("M"): Display.MULTIPLE_SLIDE,
    ord("m"): Display.MULTIPLE_PRICE_ADJUST,
    ord("L"): Display.SLIDE_UNLESS_CROSSING,
    ord("r"): Display.HIDDEN_CANCEL_BACK,
}
ATTRIBUTIONS: Final = {
    ord("N"): Attribution.NONE,
    ord("Y"): Attribution.FIRM,
    ord("R"): Attribution.RETAIL,
    ord("C"): Attribution.CLIENT,
    ord("Z"): Attribution.FIRM_AND_CLIENT,
}
ATTRIBUTION_CODES: Final = {attribution: bytes([code]) for code, attribution in ATTRIBUTIONS.items()}
PEGS: Final = {
    "R": Peg.PRIMARY,
    "P": Peg.MARKET,
    "M": Peg.MIDPOINT,
    "m": Peg.MIDPOINT_UNLESS_LOCKED,
    "Q": Peg.MARKET_MAKER,
    "U": Peg.SUPPLEMENTAL,
}
PEG_PRICE_TYPES: Final = {2: Peg.MIDPOINT, 4: Peg.MARKET, 5: Peg.PRIMARY}
# Not held, work, held, OK to cross, and do not increase or reduce: none of them means anything to a book.
DESCRIPTIVE_EXEC_INSTS: Final = frozenset(["1", "2", "5", "B", "E", "F"])
ALL_SESSIONS: Final = frozenset([b"ALL", b"GTH"])
REGULAR_HOURS: Final = frozenset([b"1", b"DAY", b"RTH", b"CORE", b"REGULAR"])
PREVENTIONS: Final = {
    "N": Prevent.CANCEL_NEWEST,
    "O": Prevent.CANCEL_OLDEST,
    "B": Prevent.CANCEL_BOTH,
    "D": Prevent.DECREMENT,
    "S": Prevent.CANCEL_SMALLEST,
    "d": Prevent.DECREMENT_LEAVES,
}
LIQUIDITIES: Final = {Liquidity.ADDED: b"A", Liquidity.REMOVED: b"R", Liquidity.ROUTED: b"X", Liquidity.AUCTION: b"C"}

TIME_IN_FORCE_CODES: Final = {time_in_force: bytes([code]) for code, time_in_force in TIMES_IN_FORCE.items()}
TIME_IN_FORCE_FIELDS: Final = whole_fields(b"59=", TIME_IN_FORCE_CODES, [TimeInForce.AUCTION_OR_CANCEL])

# The tag behind each of an order's terms, and then behind whatever else a refusal can name.
ORDER_TERM_TAGS: Final = {
    "symbol": 55,
    "side": 54,
    "quantity": 38,
    "price": 44,
    "ord_type": 40,
    "time_in_force": 59,
    "capacity": 47,
    "account": 1,
    "display": 9479,
    "routing": 9303,
    "iso": 18,
    "peg": 18,
    "min_qty": 110,
    "min_qty_each": 1822,
    "max_floor": 111,
    "stop_price": 99,
    "peg_offset": 211,
    "expire_ns": 126,
    "prevent": 7928,
    "prevent_by_member": 7928,
    "prevent_group": 7928,
    "all_sessions": 336,
    "auction_id": 9370,
    "leg_symbols": 555,
    "leg_ratios": 555,
    "locate_required": 114,
    "discretion": 9622,
    "display_range": 8020,
    "attribution": 9732,
    "directed_to": 9400,
}
TERM_TAGS: Final = ORDER_TERM_TAGS | {
    "cl_ord_id": 11,
    "orig_cl_ord_id": 41,
    "entry_id": 299,
    "bid": 132,
    "ask": 133,
    "bid_size": 134,
    "ask_size": 135,
    "risk_reset": 9692,
    "cross_id": 548,
    "cross_type": 549,
    "agency_side": 550,
    "sides": 552,
    "leg_ref_id": 654,
    "leg_ratio": 623,
    "leg_side": 624,
    "strike": 202,
    "leg_strike": 612,
    "auto_match_limit": 9044,
    "last_priority": 9849,
    "stock_price": 810,
    "stock_quantity": 879,
    "stock_delta": 9811,
    "stock_time": 9812,
    "stock_venue": 9813,
    "underlying": 311,
    "expire_date": 432,
    "cash_quantity": 152,
    "quote_type": 537,
    "client_id": 109,
}
# Terms that more than one tag can give. A refusal names the first of these that the request has.
OTHER_TERM_TAGS: Final = {
    "symbol": [55, 311],
    "underlying": [311, 55],
    "capacity": [47, 528, 204],
    "cash_quantity": [152, 516],
    "expire_ns": [126, 432],
    "max_floor": [111, 210, 1138],
    "routing": [9303, 18],
    "directed_to": [100],
    "peg": [1094, 18],
    "entry_id": [299, 117],
    "leg_symbols": [555, 146],
    "leg_ratio": [623, 319],
    "leg_strike": [612, 316],
}
