"""Cboe PITCH in its three dialects. A message that is shorter than today's layout gives the fields that it has."""

from collections.abc import Iterator

from openbell.marketdata.decode.layout import Layout, Record
from openbell.marketdata.frame import wrapped
from openbell.marketdata.pitch import wire

_ORDER = "time_offset:u32 order_id:u64"
_LONG = f"{_ORDER} side:c quantity:u32 symbol:a6 price:p64"
_SHORT = f"{_ORDER} side:c quantity:u16 symbol:a6 price:p16"
_EXPANDED = f"{_ORDER} side:c quantity:u32 symbol:a8 price:p64"
_MAPPING = "symbol:a6 osi_symbol:a21 symbol_condition:c underlying:a8"
_AUCTION = "time_offset:u32 symbol:a8 auction_type:c"
_AUCTION_UPDATE = (
    f"{_AUCTION} reference_price:p64 buy_quantity:u32 sell_quantity:u32 indicative_price:p64 auction_only_price:p64"
)

_TRADES = {
    0x23: f"{_ORDER} quantity:u32 execution_id:u64",
    0x24: f"{_ORDER} quantity:u32 remaining_quantity:u32 execution_id:u64 price:p64",
    0x2A: f"{_LONG} execution_id:u64",
    0x2B: f"{_SHORT} execution_id:u64",
    0x30: f"{_EXPANDED} execution_id:u64",
}
_RECOVERY = {
    0x01: "session_sub_id:a4 username:a4",  # and a password, which is not for printing
    0x02: "status:c",
    0x03: "gap_unit:u8 gap_sequence:u32 count:u16",
    0x04: "gap_unit:u8 gap_sequence:u32 count:u16 status:c",
    **dict.fromkeys((0x80, 0x81, 0x83, 0x84), "image_sequence:u32"),
    **dict.fromkeys((0x82, 0x85), "image_sequence:u32 count:u32 status:c"),
    0x86: "",
}
_COMMON = {
    **_RECOVERY,
    0x20: "time:u32 epoch_time:u32",
    0xB1: "midnight_reference:u32 time:u32 time_offset:u32 trade_date:u32",
    **dict.fromkeys((0x97, 0x2D, 0xBC, 0xBD), "time_offset:u32"),
    0x21: f"{_LONG} flags:u8",
    0x22: f"{_SHORT} flags:u8",
    0x2F: f"{_EXPANDED} flags:u8 participant_id:a4 customer_indicator:c",
    0x25: f"{_ORDER} quantity:u32",
    0x26: f"{_ORDER} quantity:u16",
    0x27: f"{_ORDER} quantity:u32 price:p64 flags:u8",
    0x28: f"{_ORDER} quantity:u16 price:p16 flags:u8",
    0x29: _ORDER,
    0x2C: "time_offset:u32 execution_id:u64",
    0x96: f"{_AUCTION} price:p64 quantity:u32",
}
_EQUITIES = {
    **_COMMON,
    **_TRADES,
    0x31: "time_offset:u32 symbol:a8 trading_status:c reg_sho_action:c",
    0x95: _AUCTION_UPDATE,
    0x98: "time_offset:u32 symbol:a8 retail_interest:c",
}
_OPTIONS = {
    **_COMMON,
    **{kind: f"{fields} trade_condition:c" for kind, fields in _TRADES.items()},
    0x2F: f"{_COMMON[0x2F]} client_id:a4",
    0x31: "time_offset:u32 symbol:a6 x2 trading_status:c x1 gth_trading_status:c",
    0x2E: _MAPPING,
    0x9E: f"{_MAPPING} soq_identifier:a20",
    0xD2: "time_offset:u32 underlying:a8 width_type:c multiplier:u32",
    0x9D: "time_offset:u32 soq_identifier:a20 lower_strike_price:p64 upper_strike_price:p64",
    0xD1: f"{_AUCTION_UPDATE} opening_condition:c composite_bid_price:p64 composite_ask_price:p64",
    0xAD: "time_offset:u32 symbol:a6 auction_id:u64 auction_type:c side:c price:p64 quantity:u32 "
    "customer_indicator:c participant_id:a4 auction_end_offset:u32 client_id:a4",
    0xAE: "time_offset:u32 auction_id:u64",
    0xAF: "time_offset:u32 auction_id:u64 execution_id:u64 price:p64 quantity:u32",
}
_COMPLEX = {
    **{kind: fields.replace("flags:u8", "x1") for kind, fields in _OPTIONS.items()},
    0x9A: "time_offset:u32 symbol:a6 underlying:a8 complex_type:c x3 leg_count:u8",
    0x9F: "time_offset:u32 symbol:a6 underlying:a8 edci_type:a20 edci_subtype:a20 x2 leg_count:u8",
}
_LEGS = {
    0x9A: Layout("symbol:a8 ratio:i32 security_type:c", "little", {}),
    0x9F: Layout("symbol:a6 ratio:i32", "little", {}),
}


class Dialect:
    def __init__(self, messages: dict[int, str], signed: bool) -> None:
        prices = {"p16": (2, 2, signed), "p64": (8, 4, signed)}
        self._layouts = {kind: Layout(f"x2 {fields}", "little", prices) for kind, fields in messages.items()}

    def __call__(self, packet: bytes) -> Iterator[Record]:
        frame = wire.frame(packet)
        for index, message in enumerate(wire.split(packet)):
            sequence = wrapped(frame.sequence + index) if frame.sequence else 0
            record = {"unit": frame.unit, "sequence": sequence, "length": message[0], "type": f"0x{message[1]:02X}"}
            yield record | self._fields(message)

    def _fields(self, message: bytes) -> Record:
        layout = self._layouts.get(message[1])
        if layout is None:
            return {}
        fields = layout.read_present(message)
        if "leg_count" in fields:
            fields["legs"] = _LEGS[message[1]].read_many(message[layout.size :], fields["leg_count"])
        return fields


equities = Dialect(_EQUITIES, signed=False)
options = Dialect(_OPTIONS, signed=False)
complex_orders = Dialect(_COMPLEX, signed=True)
