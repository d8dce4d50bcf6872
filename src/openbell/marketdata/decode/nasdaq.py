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
    b"K": "symbol:a8 release_time:u32 release_qualifier:c ipo_price:p32",
    b"O": "symbol:a8 open_eligibility:c minimum_price:p32 maximum_price:p32 near_price:p32 near_timestamp:u64 "
    "lower_price:p32 upper_price:p32",
}
_ITCH = {kind: _itch_layout(fields) for kind, fields in _ITCH_FIELDS.items()}


def itch_message(message: bytes) -> Record:
    layout = _ITCH.get(message[:1])
    return {"length": len(message)} | (layout.read(message) if layout else {"type": message[:1].decode("latin-1")})


def _uqdf_layout(fields: str) -> Layout:
    return Layout(fields, "big", {"p16": (2, 2, False), "p64": (8, 6, False), "v64": (8, 6, False)})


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
    b"AB": "symbol:a11 prior_symbol:a11 name:a30 issue_classification:c issue_subtype:a2 market_category:c "
    "authenticity:c short_sale_threshold:c round_lot_size:u16 financial_status:c",
    b"QM": "finra_timestamp:u64 symbol:a11 bid_price:p64 bid_size:u32 ask_price:p64 ask_size:u32 quote_condition:c "
    "finra_mpid:a4",
    b"AA": "text_length:u16",
    b"AC": "level_1:p64 level_2:p64 level_3:p64",
    b"AE": "symbol:a11 action_sequence:u32 reference_price:p64 upper_price:p64 lower_price:p64 extension:u8",
    b"AR": "symbol:a11 bid_participant_id:c bid_price:p64 bid_size:u64 ask_participant_id:c ask_price:p64 "
    "ask_size:u64 special_condition:c market_center_count:u16",
}

# The same specification covers UTDF, the trade feed, whose volumes have fractions of a share.
_TRADE = "trade_id:u64 price:p64 quantity:v64 sale_condition:a4 trade_through_exempt:c"
_CHANGES = "consolidated_price_change:c participant_price_change:c"
_ORIGINAL, _CORRECTED = (
    " ".join(f"{prefix}_{field}" for field in f"{_TRADE} sale_days:u16".split()) for prefix in ("original", "corrected")
)
_TOTALS = (
    "high_price:p64 low_price:p64 last_price:p64 volume:v64 consolidated_price_change:c last_participant_id:c "
    "participant_high_price:p64 participant_low_price:p64 participant_last_price:p64 participant_volume:v64"
)
_UTDF_FIELDS = {
    b"TM": f"finra_timestamp:u64 symbol:a5 {_TRADE.replace('p64', 'p16')} {_CHANGES}",
    b"TN": f"finra_timestamp:u64 symbol:a11 {_TRADE} sale_days:u16 {_CHANGES}",
    b"TO": f"finra_timestamp:u64 symbol:a11 cancel_type:c {_ORIGINAL} {_TOTALS}",
    b"TP": f"finra_timestamp:u64 symbol:a11 {_ORIGINAL} {_CORRECTED} {_TOTALS}",
    b"TQ": f"finra_timestamp:u64 symbol:a11 {_TRADE} sale_days:u16 as_of_action:c trade_timestamp:u64",
    b"AU": "symbol:a11 high_price:p64 low_price:p64 close_price:p64 last_participant_id:c volume:v64 action:c "
    "market_center_count:u16",
    b"VV": "volume:v64 market_center_count:u16",
}
_UQDF = {kind: _uqdf_layout(f"{_HEADER} {fields}") for kind, fields in (_UQDF_FIELDS | _UTDF_FIELDS).items()}
_MARKET_CENTERS = {
    b"AR": _uqdf_layout("participant_id:c bid_price:p64 bid_size:u64 ask_price:p64 ask_size:u64"),
    b"AU": _uqdf_layout("participant_id:c close_price:p64 volume:v64 close_indicator:c high_price:p64 low_price:p64"),
    b"VV": _uqdf_layout("participant_id:c volume:v64"),
}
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
    if form := _MARKET_CENTERS.get(message[1:3]):
        record["market_centers"] = form.read_many(rest, record["market_center_count"])
    if "text_length" in record:
        record["text"] = text_at(rest, 0, record["text_length"])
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
