"""A journal as plain values, for people and scripts."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

from openbell.clock import format_time
from openbell.engine.saved.rows import from_row
from openbell.engine.vocabulary.commands import CancelOrder, MassQuote, NewOrder, QuoteEntry
from openbell.engine.vocabulary.prices import NO_PRICE, format_price
from openbell.engine.vocabulary.terms import PLAIN, QUOTE
from openbell.gateway.session.resend import split_frames
from openbell.journal.batch import decode_batch, decode_commands
from openbell.journal.segments import Scan

_PRICES = {
    "price",
    "stop_price",
    "peg_offset",
    "bid",
    "ask",
    "lower",
    "upper",
    "width",
    "auto_match_limit",
    "drill_through",
    "complex_protection",
}
_HAND_WRITTEN = {
    NewOrder: "session cl_ord_id symbol side quantity price ord_type time_in_force capacity account instructions",
    MassQuote: "session capacity entries instructions responds resets",
    QuoteEntry: "entry_id symbol bid bid_size ask ask_size",
    CancelOrder: "session cl_ord_id orig_cl_ord_id order_id",
}


def entries(folder: Path) -> Iterator[dict[str, Any]]:
    """Each command, and then each FIX message sent, batch by batch."""
    for position, payload in Scan(folder).records():
        batch, time = decode_batch(payload), ""
        for item in decode_commands(batch.commands):
            if isinstance(item, int):
                time = format_time(item)
            else:
                command = from_row(item)
                yield {"position": position, "time": time, "command": type(command).__name__, **_describe(command)}
        for entry in batch.sessions:
            for seq, message in enumerate(split_frames(entry.sent), entry.first_seq):
                text = message.decode("latin1").replace("\x01", "|")
                yield {"position": position, "session": entry.key, "seq": seq, "sent": text}


def _describe(record: Any) -> dict[str, Any]:
    names = [field.name for field in fields(record)] if is_dataclass(record) else _HAND_WRITTEN[type(record)].split()
    values = {name: getattr(record, name) for name in names}
    return {name: _plain(name, value) for name, value in values.items() if value is not PLAIN and value is not QUOTE}


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, IntEnum):
        return value.name.lower()
    if name in _PRICES:
        return None if value == NO_PRICE else format_price(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, list):
        return [_plain("", item) for item in value]
    return _describe(value) if is_dataclass(value) or type(value) in _HAND_WRITTEN else value
