# mypyc: compile
"""How the engine's terms are spelled in FIX."""

from typing import Final, TypeVar

from openbell.engine.vocabulary.events import Liquidity, Reason
from openbell.engine.vocabulary.terms import (
    Capacity,
    CrossType,
    Display,
    OrdType,
    Peg,
    Prevent,
    Routing,
    Side,
    TimeInForce,
    is_stock_capacity,
)

T = TypeVar("T", bound=int)

SIDES: Final = {
    ord("1"): Side.BUY,
    ord("2"): Side.SELL,
    ord("5"): Side.SELL_SHORT,
    ord("6"): Side.SELL_SHORT_EXEMPT,
}
ORD_TYPES: Final = {
    ord("1"): OrdType.MARKET,
    ord("2"): OrdType.LIMIT,
    ord("3"): OrdType.STOP,
    ord("4"): OrdType.STOP_LIMIT,
    ord("P"): OrdType.PEGGED,
}
TIMES_IN_FORCE: Final = {
    ord("0"): TimeInForce.DAY,
    ord("1"): TimeInForce.GTC,
    ord("2"): TimeInForce.AT_THE_OPEN,
    ord("3"): TimeInForce.IOC,
    ord("4"): TimeInForce.FOK,
    ord("6"): TimeInForce.GTD,
    ord("9"): TimeInForce.AUCTION_OR_CANCEL,
}
CAPACITIES: Final = {
    ord("A"): Capacity.AGENCY,
    ord("P"): Capacity.PRINCIPAL,
    ord("R"): Capacity.RISKLESS,
    ord("C"): Capacity.PRIORITY_CUSTOMER,
    ord("U"): Capacity.PROFESSIONAL_CUSTOMER,
    ord("F"): Capacity.FIRM,
    ord("B"): Capacity.BROKER_DEALER,
    ord("M"): Capacity.MARKET_MAKER,
    ord("N"): Capacity.AWAY_MARKET_MAKER,
    ord("J"): Capacity.JOINT_BACK_OFFICE,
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
}
PEGS: Final = {"R": Peg.PRIMARY, "P": Peg.MARKET, "M": Peg.MIDPOINT, "Q": Peg.MARKET_MAKER, "U": Peg.SUPPLEMENTAL}
PREVENTIONS: Final = {
    "N": Prevent.CANCEL_NEWEST,
    "O": Prevent.CANCEL_OLDEST,
    "B": Prevent.CANCEL_BOTH,
    "D": Prevent.DECREMENT,
}
LIQUIDITIES: Final = {Liquidity.ADDED: b"A", Liquidity.REMOVED: b"R", Liquidity.ROUTED: b"X", Liquidity.AUCTION: b"C"}

SIDE_CODES: Final = {side: bytes([code]) for code, side in SIDES.items()}
ORD_TYPE_CODES: Final = {ord_type: bytes([code]) for code, ord_type in ORD_TYPES.items()}
TIME_IN_FORCE_CODES: Final = {time_in_force: bytes([code]) for code, time_in_force in TIMES_IN_FORCE.items()}
CAPACITY_CODES: Final = {capacity: bytes([code]) for code, capacity in CAPACITIES.items()}


def _fields(tag: bytes, codes: dict[T, bytes], without: list[T]) -> list[bytes]:
    """By the term's number, since a list is quicker than a dictionary."""
    fields = [b""] * (max(codes) + 1)
    for term, code in codes.items():
        fields[term] = b"" if term in without else tag + code + b"\x01"
    return fields


# Whole fields, as reports carry them. One is empty where the version has no such value.
SIDE_FIELDS: Final = _fields(b"54=", SIDE_CODES, [])
ORD_TYPE_FIELDS: Final = _fields(b"40=", ORD_TYPE_CODES, [])
TIME_IN_FORCE_FIELDS: Final = _fields(b"59=", TIME_IN_FORCE_CODES, [TimeInForce.AUCTION_OR_CANCEL])
CAPACITY_FIELDS_42: Final = _fields(b"47=", CAPACITY_CODES, [])
CAPACITY_FIELDS_44: Final = _fields(b"528=", CAPACITY_CODES, [one for one in Capacity if not is_stock_capacity(one)])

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
}
TERM_TAGS: Final = ORDER_TERM_TAGS | {
    "cl_ord_id": 11,
    "orig_cl_ord_id": 41,
    "entry_id": 299,
    "bid": 132,
    "ask": 133,
    "bid_size": 134,
    "ask_size": 135,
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
}

# OrdRejReason(103) and CxlRejReason(102), on FIX 4.2 and on FIX 4.4.
ORDER_REJECT_CODES: Final = {
    Reason.UNKNOWN_SYMBOL: (1, 1),
    Reason.NOT_OPEN: (2, 2),
    Reason.UNKNOWN_ORDER: (5, 5),
    Reason.DUPLICATE_CL_ORD_ID: (6, 6),
    Reason.UNSUPPORTED: (0, 11),
    Reason.BAD_INSTRUCTIONS: (0, 11),
    Reason.BAD_CAPACITY: (0, 11),
    Reason.BAD_STRATEGY: (0, 11),
    Reason.BAD_QUANTITY: (0, 13),
    Reason.RISK_LIMIT: (3, 3),
}
OTHER_ORDER_REJECT: Final = (0, 99)
CANCEL_REJECT_CODES: Final = {
    Reason.TOO_LATE: (0, 0),
    Reason.UNKNOWN_ORDER: (1, 1),
    Reason.PENDING: (3, 3),
    Reason.DUPLICATE_CL_ORD_ID: (2, 6),
}
OTHER_CANCEL_REJECT: Final = (2, 2)
# QuoteRejectReason(300) and QuoteEntryRejectReason(368), on both versions.
QUOTE_REJECT_CODES: Final = {
    Reason.UNKNOWN_SYMBOL: 1,
    Reason.NOT_OPEN: 2,
    Reason.BAD_QUANTITY: 3,
    Reason.BAD_SPREAD: 7,
    Reason.BAD_CAPACITY: 9,
}
OTHER_QUOTE_REJECT: Final = 8
