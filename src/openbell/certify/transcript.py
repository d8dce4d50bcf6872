"""What passed on the wire during a case, decoded for people. Every string here is printable, and holds no password."""

import re
import time
from collections import deque
from dataclasses import dataclass
from typing import Literal

from openbell.gateway.codec.standard import facts, field_in_any_version

MAX_ENTRIES = 200  # several times the longest case, and a bound on a client that floods
MAX_SHOWN_BYTES = 4096

Source = Literal["client", "venue", "event"]

# Reports get attached to tickets. RawData may hold the separator, so it is cut by its length.
_PASSWORD = re.compile(rb"(\x01(?:554|925|91|96|1402|1404)=)[^\x01]*")
_RAW_DATA = re.compile(rb"\x0195=(\d{1,6})\x0196=")


@dataclass(frozen=True)
class Field:
    tag: str
    name: str
    value: str


@dataclass(frozen=True)
class Entry:
    seconds: float
    source: Source
    name: str
    text: str
    fields: list[Field]
    fault: str  # what the venue did to this message on purpose


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def type_name(msg_type: str) -> str:
    return facts(b"FIX.4.4")["names"].get(msg_type) or f"message of type {printable(msg_type[:20])}"


def _tag_name(tag: str) -> str:
    number = int(tag) if re.fullmatch(r"[0-9]{1,6}", tag) else 0
    return field_in_any_version(number).partition(" ")[0]


def _without_passwords(raw: bytes) -> bytes:
    if data := _RAW_DATA.search(raw):
        raw = raw[: data.end()] + raw[data.end() + int(data[1]) :]
    return _PASSWORD.sub(rb"\1***", raw)


class Transcript:
    def __init__(self) -> None:
        self._began = time.monotonic()
        self._entries: deque[tuple[float, Source, bytes, str]] = deque(maxlen=MAX_ENTRIES)

    def restart(self) -> None:
        self._began = time.monotonic()
        self._entries.clear()

    def seconds(self) -> float:
        return round(time.monotonic() - self._began, 3)

    def add(self, source: Source, raw: bytes, fault: str = "") -> None:
        self._entries.append((self.seconds(), source, raw[:MAX_SHOWN_BYTES], fault))

    def event(self, text: str) -> None:
        self.add("event", text.encode())

    def entries(self) -> list[Entry]:
        return [_decode(*entry) for entry in self._entries]


def _decode(seconds: float, source: Source, raw: bytes, fault: str) -> Entry:
    if source == "event":
        return Entry(seconds, source, "", printable(raw.decode(errors="replace")), [], "")
    parts = [printable(part) for part in _without_passwords(raw).decode("latin1").split("\x01")]
    pairs = [part.partition("=") for part in parts if part]
    fields = [Field(tag, _tag_name(tag), value) for tag, _, value in pairs]
    name = next((type_name(field.value) for field in fields if field.tag == "35"), "bytes")
    return Entry(seconds, source, name, "|".join(parts), fields, fault)
