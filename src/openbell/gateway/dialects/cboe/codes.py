# mypyc: compile
"""How the engine's terms are spelled in Cboe's dialect. `tags.py` says which values each kind of order may have."""

from typing import Final

from openbell.engine.vocabulary.terms import Attribution, Capacity, Display, Peg, Prevent, Routing, TimeInForce
from openbell.gateway.dialects.common.codes import CAPACITIES as COMMON_CAPACITIES

STOCK_TIMES_IN_FORCE: Final = {
    ord("0"): TimeInForce.DAY,
    ord("1"): TimeInForce.DAY,
    ord("3"): TimeInForce.IOC,
    ord("4"): TimeInForce.FOK,
    ord("6"): TimeInForce.GTD,
    ord("R"): TimeInForce.DAY,
    ord("2"): TimeInForce.AT_THE_OPEN,
    ord("5"): TimeInForce.EXTENDED,
    ord("7"): TimeInForce.AT_THE_CLOSE,
    # Cboe starts these three an hour later than 0, 5 and 6. Here there is one pre-market.
    ord("E"): TimeInForce.DAY,
    ord("X"): TimeInForce.EXTENDED,
    ord("T"): TimeInForce.GTD,
}
OPTION_TIMES_IN_FORCE: Final = {
    ord("0"): TimeInForce.DAY,
    ord("1"): TimeInForce.GTC,
    ord("2"): TimeInForce.AT_THE_OPEN,
    ord("3"): TimeInForce.IOC,
    ord("4"): TimeInForce.FOK,
    ord("6"): TimeInForce.GTD,
}
# For a report whose order kept no 59 of its own. An auction's response is a day order with an AuctionID.
TIME_IN_FORCE_CODES: Final = {term: bytes([code]) for code, term in OPTION_TIMES_IN_FORCE.items()}
CAPACITIES: Final = COMMON_CAPACITIES | {ord("L"): Capacity.BROKER_DEALER}
ROUTINGS: Final = {ord("B"): Routing.BOOK_ONLY, ord("P"): Routing.POST_ONLY, ord("R"): Routing.ROUTABLE}
DISPLAYS: Final = {
    ord("S"): Display.SLIDE_ONCE,
    ord("L"): Display.SLIDE_UNLESS_CROSSING,
    ord("M"): Display.MULTIPLE_SLIDE,
    ord("P"): Display.PRICE_ADJUST_ONCE,
    ord("m"): Display.MULTIPLE_PRICE_ADJUST,
    ord("R"): Display.CANCEL_BACK,
    ord("I"): Display.HIDDEN,
    ord("r"): Display.HIDDEN_CANCEL_BACK,
}
PEGS: Final = {
    "R": Peg.PRIMARY,
    "P": Peg.MARKET,
    "M": Peg.MIDPOINT,
    "m": Peg.MIDPOINT_UNLESS_LOCKED,
    "Q": Peg.MARKET_MAKER,
    "U": Peg.SUPPLEMENTAL,
}
PREVENTIONS: Final = {
    "N": Prevent.CANCEL_NEWEST,
    "O": Prevent.CANCEL_OLDEST,
    "B": Prevent.CANCEL_BOTH,
    "S": Prevent.CANCEL_SMALLEST,
    "D": Prevent.DECREMENT,
    "d": Prevent.DECREMENT_LEAVES,
}
ATTRIBUTIONS: Final = {
    ord("Y"): Attribution.FIRM,
    ord("R"): Attribution.RETAIL,
    ord("C"): Attribution.CLIENT,
    ord("Z"): Attribution.FIRM_AND_CLIENT,
}

# The tag behind each term that a refusal can name.
TERM_TAGS: Final = {
    "account": 1,
    "agency_side": 550,
    "all_sessions": 22017,
    "attribution": 9732,
    "auction_id": 9370,
    "auto_match_limit": 9044,
    "capacity": 47,
    "cl_ord_id": 11,
    "client_id": 109,
    "cross_id": 548,
    "cross_type": 549,
    "directed_to": 100,
    "discretion": 9622,
    "display": 9479,
    "display_range": 8020,
    "executing_firm": 115,
    "expire_ns": 126,
    "firm": 115,
    "groups": 7699,
    "iso": 18,
    "last_priority": 9849,
    "leg_ratio": 623,
    "leg_ratios": 555,
    "leg_ref_id": 654,
    "leg_side": 624,
    "leg_strike": 612,
    "leg_symbols": 555,
    "locate_required": 114,
    "lockout": 7700,
    "max_floor": 111,
    "min_qty": 110,
    "ord_type": 40,
    "orig_cl_ord_id": 41,
    "peg": 18,
    "peg_offset": 211,
    "prevent": 7928,
    "price": 44,
    "quantity": 38,
    "risk_group": 7699,
    "routing": 9303,
    "side": 54,
    "sides": 552,
    "skips_exposure": 9303,
    "stop_price": 99,
    "strike": 202,
    "symbol": 55,
    "time_in_force": 59,
}
