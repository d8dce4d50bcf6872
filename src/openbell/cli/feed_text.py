"""How `openbell feed listen` writes messages and books. A series goes under its OSI symbol."""

import json
from itertools import zip_longest

from openbell.engine.vocabulary.prices import format_price
from openbell.marketdata.book import Depth, Rows
from openbell.marketdata.decode.layout import Record
from openbell.marketdata.pitch.directory import Directory

_NAMES = {
    "0x20": "Time",
    "0xB1": "TimeReference",
    "0xBC": "Begin",
    "0xBD": "End",
    "0x2C": "TradeBreak",
    "0x97": "UnitClear",
    "0x31": "TradingStatus",
    "0x29": "Delete",
    "0x2D": "EndOfSession",
    "0x2E": "SymbolMapping",
    "0x9A": "Definition",
    **dict.fromkeys(("0x95", "0xD1"), "AuctionUpdate"),
    "0x96": "AuctionSummary",
    "0xD2": "WidthUpdate",
    "0xAD": "AuctionNotice",
    "0xAE": "AuctionCancel",
    "0xAF": "AuctionTrade",
    **dict.fromkeys(("0x21", "0x22", "0x2F"), "Add"),
    **dict.fromkeys(("0x23", "0x24"), "Executed"),
    **dict.fromkeys(("0x25", "0x26"), "Reduce"),
    **dict.fromkeys(("0x27", "0x28"), "Modify"),
    **dict.fromkeys(("0x2A", "0x2B", "0x30"), "Trade"),
}
_UNPRINTED = {"unit", "sequence", "length", "type", "time_offset", "flags", "leg_count", "osi_symbol"}
_UNPRINTED_IF_BLANK = {"participant_id", "customer_indicator", "client_id"}
_STATES = {"T": "trading", "H": "halted", "A": "queuing", "Q": "queuing", "R": "in rotation", "S": "closed"}

Legs = list[tuple[str, int]]


def _plain(value: object) -> str:
    """Bytes from the wire must not reach a terminal as control characters."""
    return str(value).encode("unicode_escape").decode()


def _legs_text(legs: Legs) -> str:
    return ",".join(f"{ratio:+}x{symbol}" for symbol, ratio in legs)


def named(record: Record, directory: Directory) -> Record:
    """The record with OSI symbols in place of feed symbols, where they are known."""
    if "legs" in record:
        legs = [leg if leg.get("security_type") == "E" else named(leg, directory) for leg in record["legs"]]
        return record | {"legs": legs}
    symbol = record.get("symbol", "")
    if "time_offset" in record and symbol in directory.definitions:
        return record
    osi_symbol = record.get("osi_symbol", "").replace(" ", "") or directory.osi_symbol(symbol)
    return record if osi_symbol == symbol else record | {"symbol": osi_symbol, "feed_symbol": symbol}


def describe(record: Record) -> str:
    if "legs" in record:
        record = record | {"legs": _legs_text([(leg["symbol"], leg["ratio"]) for leg in record["legs"]])}
    fields = " ".join(
        f"{key}={_plain(value)}"
        for key, value in record.items()
        if key not in _UNPRINTED and (key not in _UNPRINTED_IF_BLANK or value.strip())
    )
    place = record["sequence"] or ("-" if record["type"] in ("0x2E", "0x9A") else "spin")
    return f"{place:>10}  {_NAMES.get(record['type'], record['type']):<13} {fields}".rstrip()


def book_json(name: str, legs: Legs, depth: Depth, bids: Rows, asks: Rows, whole: bool, sequence: int) -> str:
    book: Record = {"symbol": name, "status": depth.status, "whole": whole, "sequence": sequence}
    if depth.global_status != "H":
        book["global_status"] = depth.global_status
    if legs:
        book["legs"] = [{"symbol": symbol, "ratio": ratio} for symbol, ratio in legs]
    for side, rows in (("bids", bids), ("asks", asks)):
        book[side] = [
            {"order_id": order_id, "price": format_price(price), "quantity": size} for order_id, price, size in rows
        ]
    return json.dumps(book)


def book_text(name: str, legs: Legs, depth: Depth, bids: Rows, asks: Rows, whole: bool, sequence: int) -> str:
    in_global_hours = depth.global_status != "H"
    state = _STATES.get(depth.global_status if in_global_hours else depth.status, "in an unknown state")
    state += " in global hours" if in_global_hours else ""
    title = _plain(f"{name} {_legs_text(legs)}" if legs else name)
    lines = [f"{title}  {state}, at message {sequence}{'' if whole else '  (PARTIAL BOOK)'}"]
    cells = [[f"{size:>10} @ {format_price(price):<12}" for _, price, size in rows] for rows in (bids, asks)]
    lines.append(f"{'bids':>10}{'':15} | {'asks':>10}" if bids or asks else "  no orders")
    lines += [f"{bid:25} | {ask}".rstrip() for bid, ask in zip_longest(*cells, fillvalue="")]
    return "\n".join(lines)
