"""CQS and OPRA. Checksums go unchecked here, because a damaged block is still worth looking at."""

from collections.abc import Iterator

from openbell.marketdata.decode.layout import Layout, Record, decimal
from openbell.marketdata.frame import Malformed, text_at, wrapped
from openbell.marketdata.sip import cqs as cqs_wire
from openbell.marketdata.sip import opra as opra_wire


def _layout(fields: str) -> Layout:
    prices = {"p16": (2, 2, False), "p32": (4, 6, False), "p64": (8, 6, False)}
    return Layout(fields, "big", prices | {"s16": (2, 1, False), "level": (8, 6, True)})


_CQS_BLOCK = _layout("x5 sequence:u32 x1 block_timestamp:ts")
_CQS_HEADER = (
    "length:u16 category:c type:c participant_id:c participant_timestamp:ts message_id:u8 transaction_id:u32 "
    "participant_reference:i64"
)
_LONG = (
    "symbol:a11 instrument_type:c quote_condition:c security_status:c bid_price:p64 bid_size:u32 ask_price:p64 "
    "ask_size:u32 retail_interest:c settlement_condition:c market_condition:c finra_mpid:a4"
)
_STATE = "finra_timestamp:ts short_sale_restriction:c listing_market:c financial_status:c sip_generated:c"
_FINRA_BEST = " ".join(
    f"finra_{side}_condition:c finra_{side}_price:p64 finra_{side}_size:u32 finra_{side}_mpid:a4"
    for side in ("bid", "ask")
)
_CQS_FIELDS = {
    b"QQ": "symbol:a5 bid_price:p16 bid_size:u16 ask_price:p16 ask_size:u16 listing_market:c nbbo_indicator:c",
    b"QL": f"{_LONG} finra_bbo_indicator:c {_STATE} luld_indicator:c nbbo_luld_indicator:c nbbo_indicator:c",
    b"QS": f"{_LONG} {_FINRA_BEST} {_STATE} finra_luld_indicator:c nbbo_luld_indicator:c nbbo_indicator:c",
    b"AS": "symbol:a11 prior_symbol:a11 listing_market:c listing_close_price:p64 consolidated_close_price:p64 "
    "round_lot_size:u16 x1 luld_tier:c luld_leverage:p32 test:c ipo:c financial_status:c short_sale_restriction:c "
    "halt_reason:c instrument_type:c",
    b"QA": "symbol:a11 instrument_type:c reference_price:p64 upper_price:p64 lower_price:p64 extension:u8 "
    "short_sale_restriction:c listing_market:c financial_status:c",
    b"MK": "level_1:level level_2:level level_3:level",
    b"ML": "breached_level:c",
}
_CQS = {kind: _layout(f"{_CQS_HEADER} {fields}") for kind, fields in _CQS_FIELDS.items()}
_CQS_OTHER = _layout(_CQS_HEADER)
_SHORT_BEST = _layout("participant_id:c price:p16 size:u16")
_LONG_BEST = _layout("participant_id:c quote_condition:c price:p64 size:u32 finra_mpid:a4")
_CQS_APPENDAGES = {
    "best_bid": dict.fromkeys("PRTV", _SHORT_BEST) | dict.fromkeys("QSUW", _LONG_BEST),
    "best_ask": dict.fromkeys("CHMT", _SHORT_BEST) | dict.fromkeys("DINU", _LONG_BEST),
}


def _numbered(block: Layout, packet: bytes, messages: list[bytes]) -> Iterator[tuple[Record, bytes]]:
    header = block.read(packet)
    for index, message in enumerate(messages):
        yield header | {"sequence": wrapped(header["sequence"] + index)}, message


def cqs(packet: bytes) -> Iterator[Record]:
    for record, message in _numbered(_CQS_BLOCK, packet, cqs_wire.split(packet)):
        layout = _CQS.get(message[2:4], _CQS_OTHER)
        record |= layout.read(message)
        rest = message[layout.size :]
        for key, forms in _CQS_APPENDAGES.items():
            if form := forms.get(record.get("nbbo_indicator", "")):
                record[key], rest = form.read(rest), rest[form.size :]
        yield record


_OPRA_BLOCK = _layout("x6 sequence:u32 x1 block_timestamp:ts")
_OPRA_HEADER = "participant_id:c category:c type:c indicator:c transaction_id:u32 participant_reference:u32"
_EXPIRATION = "expiration_month:c expiration_day:u8 expiration_year:u8"
_STRIKE = "strike_denominator:c strike_price:i32"
_SERIES = f"symbol:a5 x1 {_EXPIRATION} {_STRIKE}"
_OPRA_FIELDS = {
    b"q": f"symbol:a4 {_EXPIRATION} strike_price:s16 bid_price:p16 bid_size:u16 ask_price:p16 ask_size:u16",
    b"k": f"{_SERIES} denominator:c bid_price:i32 bid_size:u32 ask_price:i32 ask_size:u32",
    b"a": f"{_SERIES} quantity:u32 denominator:c price:i32 trade_id:u32",
    b"d": f"{_SERIES} open_interest:u32",
    b"f": f"{_SERIES} volume:u32 open_interest:u32 denominator:c open_price:i32 high_price:i32 low_price:i32 "
    "last_price:i32 net_change:i32 underlying_denominator:c underlying_price:i64 bid_price:i32 ask_price:i32",
    b"R": f"symbol:a5 {_EXPIRATION} {_STRIKE} line_number:u16",
    b"Y": "symbol:a5 x1 denominator:c index_value:i32",
    b"YI": "symbol:a5 x1 denominator:c bid_index_value:i32 ask_index_value:i32",
    b"C": "text_length:u16",
}
_PREMIUMS = ("price", "open_price", "high_price", "low_price", "last_price", "net_change", "bid_price", "ask_price")
_SCALED_BY = {
    "strike_denominator": ("strike_price",),
    "underlying_denominator": ("underlying_price",),
    "denominator": (*_PREMIUMS, "index_value", "bid_index_value", "ask_index_value"),
}
_OPRA = {kind: _layout(f"{_OPRA_HEADER} {fields}") for kind, fields in _OPRA_FIELDS.items()}
_OPRA_OTHER = _layout(_OPRA_HEADER)
_OPRA_BEST = _layout("participant_id:c denominator:c price:i32 size:u32")


def _scaled(record: Record) -> Record:
    for denominator in _SCALED_BY.keys() & record.keys():
        places = opra_wire.DECIMAL_PLACES.get(record[denominator])
        for key in record.keys() & _SCALED_BY[denominator]:
            if places is None and record[key]:
                raise Malformed(f"{record[denominator]!r} is not an OPRA denominator code")
            record[key] = decimal(record[key], places or 0)
    return record


def opra(packet: bytes) -> Iterator[Record]:
    messages = opra_wire.split(packet)
    for record, message in _numbered(_OPRA_BLOCK, packet, messages):
        layout = _OPRA.get(message[1:3]) or _OPRA.get(message[1:2], _OPRA_OTHER)
        record |= _scaled(layout.read(message))
        rest = message[layout.size :]
        if record["category"] == "C":
            record["text"] = text_at(rest, 0, len(rest))
        for key, indicators in (("best_bid", opra_wire.BID_APPENDED), ("best_ask", opra_wire.ASK_APPENDED)):
            if record["category"] in "qk" and record["indicator"] in indicators:
                record[key], rest = _scaled(_OPRA_BEST.read(rest)), rest[_OPRA_BEST.size :]
        yield record
    if len(messages) < packet[10]:
        raise Malformed(f"{packet[10] - len(messages)} OPRA messages follow one whose category gives no length")
