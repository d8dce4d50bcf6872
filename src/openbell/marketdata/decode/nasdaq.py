"""ITCH 5.0 and UQDF, which both travel in MoldUDP64."""

from collections.abc import Callable, Iterator

from openbell.marketdata import mold
from openbell.marketdata.decode.layout import Layout, Record
from openbell.marketdata.frame import text_at


def _itch_layout(fields: str) -> Layout:
    header = "type:c stock_locate:u16 tracking_number:u16 timestamp:u48"
    return Layout(f"{header} {fields}", "big", {"p32": (4, 4, False), "p64": (8, 8, False)})


_ADD = "order_id:u64 side:c quantity:u32 symbol:a8 price:p32"
_ITCH_FIELDS = {
    b"A": _ADD,
    b"F": f"{_ADD} attribution:a4",
    b"U": "order_id:u64 new_order_id:u64 quantity:u32 price:p32",
    b"D": "order_id:u64",
    b"X": "order_id:u64 quantity:u32",
    b"E": "order_id:u64 quantity:u32 match_number:u64",
    b"C": "order_id:u64 quantity:u32 match_number:u64 printable:c price:p32",
    b"P": f"{_ADD} match_number:u64",
    b"Q": "quantity:u64 symbol:a8 price:p32 match_number:u64 cross_type:c",
    b"B": "match_number:u64",
    b"S": "event_code:c",
    b"H": "symbol:a8 trading_state:c x1 reason:a4",
    b"Y": "symbol:a8 reg_sho_action:c",
    b"h": "symbol:a8 market_code:c halt_action:c",
    b"W": "breached_level:c",
    b"R": "symbol:a8 market_category:c financial_status:c round_lot_size:u32 round_lots_only:c "
    "issue_classification:c issue_subtype:a2 authenticity:c short_sale_threshold:c ipo_flag:c luld_tier:c "
    "etp_flag:c etp_leverage:u32 inverse:c",
    b"I": "paired_quantity:u64 imbalance_quantity:u64 imbalance_direction:c symbol:a8 far_price:p32 near_price:p32 "
    "reference_price:p32 cross_type:c price_variation:c",
    b"J": "symbol:a8 reference_price:p32 upper_price:p32 lower_price:p32 extension:u32",
    b"L": "mpid:a4 symbol:a8 primary_market_maker:c market_maker_mode:c participant_state:c",
    b"N": "symbol:a8 retail_interest:c",
    b"V": "level_1:p64 level_2:p64 level_3:p64",
    b"K": "",
    b"O": "",
}
_ITCH = {kind: _itch_layout(fields) for kind, fields in _ITCH_FIELDS.items()}


def itch_message(message: bytes) -> Record:
    layout = _ITCH.get(message[:1])
    return {"length": len(message)} | (layout.read(message) if layout else {"type": message[:1].decode("latin-1")})


def _uqdf_layout(fields: str) -> Layout:
    return Layout(fields, "big", {"p16": (2, 2, False), "p64": (8, 6, False)})


_HEADER = (
    "version:c category:c type:c participant_id:c sub_market_id:c sip_timestamp:u64 participant_timestamp:u64 "
    "participant_token:u64"
)
_FLAGS = "quote_condition:c sip_generated:c luld_indicator:c retail_interest:c nbbo_indicator:c nbbo_luld_indicator:c"
_SHORT = f"symbol:a5 bid_price:p16 bid_size:u16 ask_price:p16 ask_size:u16 {_FLAGS}"
_LONG = (
    f"finra_timestamp:u64 symbol:a11 bid_price:p64 bid_size:u32 ask_price:p64 ask_size:u32 {_FLAGS} "
    "finra_mpid_indicator:c"
)
_ODD_LOTS = "bolo_indicator:c odd_lot_form:c odd_lot_count:u16"
_UQDF_FIELDS = {
    b"QE": _SHORT,
    b"QF": _LONG,
    b"QC": f"{_SHORT} {_ODD_LOTS}",
    b"QD": f"{_LONG} {_ODD_LOTS}",
    b"QA": f"symbol:a5 sip_generated:c {_ODD_LOTS}",
    b"QB": f"finra_timestamp:u64 symbol:a11 sip_generated:c {_ODD_LOTS}",
    b"AH": "symbol:a11 action:c action_sequence:u32 action_timestamp:u64 reason:a6",
    b"AK": "symbol:a11 action:c action_timestamp:u64 market_center:c",
    b"AV": "symbol:a11 reg_sho_action:c",
    b"AP": "symbol:a11 band_indicator:c band_timestamp:u64 lower_price:p64 upper_price:p64",
    b"AD": "breached_level:c",
    b"AB": "symbol:a11 x47 round_lot_size:u16",
}
_UQDF = {kind: _uqdf_layout(f"{_HEADER} {fields}") for kind, fields in _UQDF_FIELDS.items()}
_UQDF_HEADER = _uqdf_layout(_HEADER)


def _two_sided(price: str, size: str, before: str = "", after: str = "") -> Layout:
    sides = " ".join(f"{side}_participant_id:c {side}_price:{price} {side}_size:{size}" for side in ("bid", "ask"))
    return _uqdf_layout(f"{before} {sides} {after}")


_MPIDS = "bid_mpid:a4 ask_mpid:a4"
_NBBO = {"2": _two_sided("p16", "u16", "quote_condition:c"), "3": _two_sided("p64", "u32", "quote_condition:c")}
_BOLO = {"2": _two_sided("p16", "u16"), "3": _two_sided("p64", "u16"), "5": _two_sided("p64", "u16", after=_MPIDS)}
_APPENDAGES = (
    ("nbbo", "nbbo_indicator", _NBBO),
    ("finra_mpids", "finra_mpid_indicator", {"2": _uqdf_layout(_MPIDS)}),
    ("bolo", "bolo_indicator", _BOLO),
)
_LEVELS = {
    "2": _uqdf_layout("participant_id:c side:c price:p16 size:u16"),
    "3": _uqdf_layout("participant_id:c side:c price:p64 size:u16"),
    "5": _uqdf_layout("participant_id:c side:c price:p64 size:u16 mpid:a4"),
}


def _uqdf_message(message: bytes) -> Record:
    layout = _UQDF.get(message[1:3], _UQDF_HEADER)
    record: Record = {"length": len(message)} | layout.read(message)
    rest = message[layout.size :]
    for key, indicator, forms in _APPENDAGES:
        if form := forms.get(record.get(indicator, "")):
            record[key], rest = form.read(rest), rest[form.size :]
    if form := _LEVELS.get(record.get("odd_lot_form", "")):
        record["odd_lots"] = form.read_many(rest, record["odd_lot_count"])
    return record


def _unpack(packet: bytes, read: Callable[[bytes], Record]) -> Iterator[Record]:
    first, session = mold.frame(packet).sequence, text_at(packet, 0, 10)
    for index, message in enumerate(mold.split(packet)):
        if message:
            yield {"session": session, "sequence": first + index} | read(message)


def itch(packet: bytes) -> Iterator[Record]:
    return _unpack(packet, itch_message)


def uqdf(packet: bytes) -> Iterator[Record]:
    return _unpack(packet, _uqdf_message)
