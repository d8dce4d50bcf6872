# mypyc: compile
"""Cutting a byte stream into messages, by BodyLength."""

from typing import Final, final

from mypy_extensions import i64

from openbell.gateway.codec.message import SOH, Message, quoted
from openbell.gateway.codec.values import read_digits
from openbell.gateway.codec.wire import byte_sum

NEED_MORE: Final = 0
FRAMED: Final = 1
GARBLED: Final = 2  # bytes were skipped, and `problem` says why
TOO_LONG: Final = 3  # there is no finding the next message, so the connection has to go

_OPENING_BYTES: Final = 40  # room for BeginString and BodyLength, leading zeros and all
_TRAILER_BYTES: Final = 7


@final
class Framer:
    def __init__(self, max_body_bytes: int) -> None:
        self.max_body_bytes: i64 = max_body_bytes
        self._data = b""
        self._at: i64 = 0
        self._seeking = False  # the last read ended in the middle of garbage
        self.problem = ""

    def feed(self, data: bytes) -> None:
        self._data = data if self._at == len(self._data) else self._data[self._at :] + data
        self._at = 0
        if self._seeking:
            self._seek(0)

    def unread(self) -> bytes:
        return self._data[self._at :]

    def next(self, message: Message) -> int:
        data, start = self._data, self._at
        size: i64 = len(data)
        if size - start < 2:
            return NEED_MORE
        if data[start] != ord("8") or data[start + 1] != ord("="):
            return self._skip(f"a message must start with 8=FIX, not {quoted(data[start : start + 41])}")
        limit = start + _OPENING_BYTES if start + _OPENING_BYTES < size else size
        length_at = _after_separator(data, start, limit)
        body_at = _after_separator(data, length_at, limit) if length_at else 0
        if not body_at:
            if size - start < _OPENING_BYTES:
                return NEED_MORE
            if length_at and data[length_at:limit].startswith(b"9=") and data[length_at + 2 : limit].isdigit():
                return self._too_long()
            return self._skip("BeginString(8) and BodyLength(9) must come first, each ended by the byte 0x01")
        length = read_digits(data, length_at + 2, body_at - 1)
        if data[length_at] != ord("9") or data[length_at + 1] != ord("=") or length < 0:
            if data[length_at : length_at + 2] == b"9=" and data[length_at + 2 : body_at - 1].isdigit():
                return self._too_long()
            return self._skip("the second field must be BodyLength(9), with a number")
        if length > self.max_body_bytes:
            return self._too_long()
        if body_at + length + _TRAILER_BYTES > size:
            return NEED_MORE
        return self._check(message, body_at, body_at + length)

    def _check(self, message: Message, body_at: i64, trailer_at: i64) -> int:
        data, start, end = self._data, self._at, trailer_at + _TRAILER_BYTES
        if not _has_tag(data, trailer_at, ord("1"), ord("0")):
            return self._skip_past_checksum(trailer_at, "BodyLength(9) does not end where CheckSum(10) begins")
        checksum = read_digits(data, trailer_at + 3, end - 1)
        if checksum < 0 or data[end - 1] != SOH:
            return self._skip_past_checksum(trailer_at, "CheckSum(10) must have three digits")
        self._at = end
        if checksum != byte_sum(data, start, trailer_at):
            self.problem = (
                f"CheckSum(10) is {checksum:03}, but the bytes add up to {byte_sum(data, start, trailer_at):03}"
            )
            return GARBLED
        if not _has_tag(data, body_at, ord("3"), ord("5")):
            self.problem = "the third field must be MsgType(35)"
            return GARBLED
        message.parse(data, start, end)
        return FRAMED

    def _skip(self, problem: str) -> int:
        self._seek(self._at + 1)
        self.problem = problem
        return GARBLED

    def _seek(self, start: i64) -> None:
        """Move to the next place where a message could start."""
        data = self._data
        found: i64 = data.find(b"8=FIX", start)
        self._seeking = found < 0
        if found < 0:
            found = len(data)
            for cut in (b"8", b"8=", b"8=F", b"8=FI"):
                if data.endswith(cut) and len(data) - len(cut) >= start:
                    found = len(data) - len(cut)
        self._at = found

    def _skip_past_checksum(self, trailer_at: i64, problem: str) -> int:
        """Whatever a wrong BodyLength reaches into is lost with it, as the standard has it."""
        data = self._data
        found: i64 = data.find(b"\x0110=", trailer_at - 1)
        end = _after_separator(data, found + 1, len(data)) if found >= 0 else 0
        if not end:
            return self._too_long() if len(data) - trailer_at > self.max_body_bytes else NEED_MORE
        self._at = end
        self.problem = problem
        return GARBLED

    def _too_long(self) -> int:
        self.problem = f"the message is longer than the limit of {self.max_body_bytes} bytes for BodyLength(9)"
        return TOO_LONG


def _after_separator(data: bytes, at: i64, limit: i64) -> i64:
    """Zero if there is none."""
    while at < limit:
        if data[at] == SOH:
            return at + 1
        at += 1
    return 0


def _has_tag(data: bytes, at: i64, first: i64, second: i64) -> bool:
    return data[at - 1] == SOH and i64(data[at]) == first and i64(data[at + 1]) == second and data[at + 2] == ord("=")
