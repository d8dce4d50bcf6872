# mypyc: compile
"""How the engine's terms are spelled where dialects agree."""

from typing import Final, TypeVar

from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.terms import Capacity, OrdType, Side, is_stock_capacity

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

SIDE_CODES: Final = {side: bytes([code]) for code, side in SIDES.items()}
ORD_TYPE_CODES: Final = {ord_type: bytes([code]) for code, ord_type in ORD_TYPES.items()}
CAPACITY_CODES: Final = {capacity: bytes([code]) for code, capacity in CAPACITIES.items()}


def whole_fields(tag: bytes, codes: dict[T, bytes], without: list[T]) -> list[bytes]:
    """By the term's number, since a list is quicker than a dictionary."""
    fields = [b""] * (max(codes) + 1)
    for term, code in codes.items():
        fields[term] = b"" if term in without else tag + code + b"\x01"
    return fields


# Whole fields, as reports carry them. One is empty where the version has no such value.
SIDE_FIELDS: Final = whole_fields(b"54=", SIDE_CODES, [])
ORD_TYPE_FIELDS: Final = whole_fields(b"40=", ORD_TYPE_CODES, [])
CAPACITY_FIELDS_42: Final = whole_fields(b"47=", CAPACITY_CODES, [])
CAPACITY_FIELDS_44: Final = whole_fields(
    b"528=", CAPACITY_CODES, [one for one in Capacity if not is_stock_capacity(one)]
)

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
