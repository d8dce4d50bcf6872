"""FIX messages as the client writes and reads them."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from decimal import Decimal

import simplefix

SOH = b"\x01"
MAX_BODY_BYTES = 64 << 20  # far above any venue's, so that a wrong BodyLength cannot take all memory
APPL_VER_IDS = {"FIX.5.0": 7, "FIX.5.0SP1": 8, "FIX.5.0SP2": 9}  # the versions that go over FIXT.1.1
_TRAILER_BYTES = 7
_LONGEST_HEAD = 40
_HEAD = re.compile(rb"8=FIX[^\x01]{1,8}\x019=([0-9]{1,12})\x01")

Fields = str | bytes | Mapping[int, object] | Iterable[tuple[int, object]]


class FixError(Exception):
    """The venue did not say what was expected. `message` is what it said, if anything."""

    def __init__(self, text: str, message: "Message | None" = None) -> None:
        super().__init__(text)
        self.message = message


class Message(dict[int, str]):
    """The first value of each tag, as text. `pairs` has every field in order, and `raw` the bytes."""

    def __init__(self, raw: bytes) -> None:
        parser = simplefix.FixParser()
        parser.append_buffer(raw)
        try:
            parsed = parser.get_message()
        except simplefix.errors.ParsingError as error:
            raise FixError(f"{type(error).__name__} in {raw[:500]!r}") from None
        if parsed is None:
            raise FixError(f"{raw[:500]!r} is not a whole FIX message")
        self.raw = raw
        self.pairs = [(int(tag), value.decode("latin1")) for tag, value in parsed.pairs]
        super().__init__(reversed(self.pairs))

    def __repr__(self) -> str:
        return ascii(self.raw.replace(SOH, b"|").decode("latin1"))[1:-1]

    def all(self, tag: int) -> list[str]:
        """Every value of a tag that repeats in a group."""
        return [value for found, value in self.pairs if found == tag]

    def check(self, wanted: str) -> "Message":
        """Raise FixError unless the fields in "35=8|150=0" are here. An empty value means that the tag is absent."""
        __tracebackhide__ = True
        for field in filter(None, wanted.split("|")):
            tag, _, value = field.partition("=")
            if self.get(int(tag), "") != value:
                raise FixError(f"wanted {field} in {self!r}", self)
        return self


def timestamp(moment: datetime | None = None) -> str:
    return (moment or datetime.now(UTC)).astimezone(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def encode_fields(fields: Fields) -> bytes:
    """Text has | for the separator, and bytes go as they are. A value of None leaves its tag out."""
    if isinstance(fields, bytes):
        return fields
    if isinstance(fields, str):
        return fields.replace("|", "\x01").encode("latin1") + SOH * bool(fields)
    pairs = fields.items() if isinstance(fields, Mapping) else fields
    return b"".join(b"%d=%s\x01" % (tag, _encode_value(tag, value)) for tag, value in pairs if value is not None)


def _encode_value(tag: int, value: object) -> bytes:
    if isinstance(value, bytes):
        return value
    if isinstance(value, bool):
        return b"Y" if value else b"N"
    if isinstance(value, float | Decimal):
        value = f"{Decimal(str(value)):f}"  # FIX has no exponents
    text = timestamp(value) if isinstance(value, datetime) else str(value)
    if "\x01" in text:
        raise ValueError(f"the value of tag {tag} holds the field separator, SOH")
    return text.encode("utf-8", "surrogateescape")


def frame(version: str, body: bytes) -> bytes:
    begin_string = "FIXT.1.1" if version in APPL_VER_IDS else version
    head = b"8=%s\x019=%d\x01" % (begin_string.encode(), len(body)) + body
    return head + b"10=%03d\x01" % (sum(head) % 256)


def message_length(buffer: bytes) -> int:
    """Of the first message, or 0 if it is not all here. simplefix checks neither BodyLength nor CheckSum."""
    head = _HEAD.match(buffer)
    if head is None:
        if len(buffer) < _LONGEST_HEAD and buffer.count(SOH) < 2 and b"8=FIX".startswith(buffer[:5]):
            return 0
        raise FixError(f"this is not FIX: {buffer[:_LONGEST_HEAD]!r}")
    if int(head[1]) > MAX_BODY_BYTES:
        raise FixError(f"BodyLength(9) is {int(head[1])}, above the limit of {MAX_BODY_BYTES}")
    end = head.end() + int(head[1])
    if len(buffer) < end + _TRAILER_BYTES:
        return 0
    if buffer[end - 1 : end + 3] != b"\x0110=":
        raise FixError(f"wrong BodyLength(9) in {buffer[: end + _TRAILER_BYTES][:500]!r}")
    if buffer[end + 3 : end + _TRAILER_BYTES] != b"%03d\x01" % (sum(buffer[:end]) % 256):
        raise FixError(f"wrong CheckSum(10) in {buffer[: end + _TRAILER_BYTES][:500]!r}")
    return end + _TRAILER_BYTES
