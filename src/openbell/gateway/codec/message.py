# mypyc: compile
"""A view of one inbound message. It holds offsets into the bytes that were read, and is reused for the next."""

from typing import Final, final

from librt.strings import read_i64_le, read_u32_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from openbell.gateway.codec.dictionary import DATA_LENGTHS, SESSION_TYPES, TAG_LIMIT
from openbell.gateway.codec.values import (
    MALFORMED,
    TIME_BYTES,
    finish_timestamp,
    read_decimal,
    read_digits,
    read_integer,
    read_minute,
)

SOH: Final = 1
NOT_A_TAG: Final = -(1 << 40)
_EQUALS: Final = 13  # "=", less "0"
_LONGEST_TAG: Final = 100_000_000
_IS_SESSION_TYPE: Final = bytes([bytes([code]) in SESSION_TYPES for code in range(256)])
_NO_FIELDS: Final = [-1] * TAG_LIMIT
_LENGTH_TAGS: Final = vec[i64](DATA_LENGTHS)


@final
class Message:
    def __init__(self) -> None:
        self.data = b""
        self.start: i64 = 0
        self.end: i64 = 0
        self.count: i64 = 0
        self.tags = vec[i64]()
        self.starts = vec[i64]()  # of each field's value
        self.ends = vec[i64]()
        self.first: Final = vec[i32](_NO_FIELDS)  # by tag, the index of its first field; narrow, to save memory
        self.first_empty: i64 = -1
        self.bad_data_tag: i64 = 0  # a data field whose length was missing or wrong
        self.msg_type = b""
        self.is_session_level = False
        self._entries: list[tuple[int, int, int]] = []  # found by validation: a group's tag, and a range of fields
        self._view: Message | None = None
        # The bytes and the value of the last timestamp's minute, which the next almost always shares.
        self._date_word: i64 = 0
        self._minute_word: i64 = 0
        self._minute_s: i64 = MALFORMED

    def parse(self, data: bytes, start: i64, end: i64) -> None:
        """Split a framed message, which therefore ends with a separator, into its fields."""
        self._forget()
        self.data, self.start, self.end = data, start, end
        tags, starts, ends, first = self.tags, self.starts, self.ends, self.first
        index: i64 = 0
        at = start
        while at < end:
            tag_start = at
            tag: i64 = 0
            while 0 <= (digit := i64(data[at]) - 48) <= 9 and tag < _LONGEST_TAG:
                tag = tag * 10 + digit
                at += 1
            if digit != _EQUALS or at == tag_start:
                tag, at = _odd_tag(data, tag_start)
            value_start = at = at + 1
            is_indexed = 0 < tag < TAG_LIMIT
            if is_indexed and _LENGTH_TAGS[tag]:
                at = self._data_end(tag, value_start)
            while data[at] != SOH:
                at += 1
            if is_indexed and at > value_start and index < len(tags):  # `_add`, for the usual field
                tags[index], starts[index], ends[index] = tag, value_start, at
                if first[tag] < 0:
                    first[tag] = i32(index)
                self.count = index + 1
            else:
                self._add(tag, value_start, at)
                tags, starts, ends = self.tags, self.starts, self.ends
            index += 1
            at += 1
        self.msg_type = self.raw(35)
        self.is_session_level = len(self.msg_type) == 1 and _IS_SESSION_TYPE[self.char(35)] != 0

    def _data_end(self, tag: i64, start: i64) -> i64:
        last = self.count - 1
        if self.tags[last] == _LENGTH_TAGS[tag]:
            length = read_digits(self.data, self.starts[last], self.ends[last])
            if 0 <= length < self.end - 7 - start and self.data[start + length] == SOH:
                return start + length
        self.bad_data_tag = tag
        return start

    def _add(self, tag: i64, start: i64, end: i64) -> None:
        index = self.count
        if index == len(self.tags):
            self.tags = append(self.tags, 0)
            self.starts = append(self.starts, 0)
            self.ends = append(self.ends, 0)
        self.tags[index] = tag
        self.starts[index] = start
        self.ends[index] = end
        self.count = index + 1
        if 0 < tag < TAG_LIMIT and self.first[tag] < 0:
            self.first[tag] = i32(index)
        if start == end and self.first_empty < 0 and tag != NOT_A_TAG:
            self.first_empty = index

    def _forget(self) -> None:
        tags, first = self.tags, self.first
        for index in range(self.count):
            tag = tags[index]
            if 0 < tag < TAG_LIMIT:
                first[tag] = -1
        if self._entries:
            self._entries = []
        self.count, self.first_empty, self.bad_data_tag = 0, -1, 0

    def note_entry(self, group_tag: int, start: int, end: int) -> None:
        self._entries.append((group_tag, start, end))

    def entries(self, group_tag: int) -> list[tuple[int, int]]:
        """Where each entry of a repeating group starts and ends, for `view`."""
        return [(start, end) for tag, start, end in self._entries if tag == group_tag]

    def view(self, start: i64, end: i64) -> "Message":
        """Some of the fields, as a message that is good until the next call. A new one each time would be slow."""
        part = self._view
        if part is None:
            part = self._view = Message()
        part._forget()
        part.data = self.data
        for index in range(start, end):
            part._add(self.tags[index], self.starts[index], self.ends[index])
        return part

    def frame(self) -> bytes:
        return self.data[self.start : self.end]

    def has(self, tag: i64) -> bool:
        return self.first[tag] >= 0

    def has_any(self, tags: vec[i64]) -> bool:
        found = False
        for tag in tags:
            found |= self.first[tag] >= 0
        return found

    def value_at(self, index: i64) -> bytes:
        return self.data[self.starts[index] : self.ends[index]]

    def raw(self, tag: i64) -> bytes:
        index = i64(self.first[tag])
        return b"" if index < 0 else self.value_at(index)

    def text(self, tag: i64) -> str:
        """Latin-1 maps bytes to characters and back without loss, whatever the client's encoding really is."""
        index = i64(self.first[tag])
        return "" if index < 0 else self.value_at(index).decode("latin1")

    def char(self, tag: i64) -> i64:
        """The value's first byte, or zero."""
        index = i64(self.first[tag])
        return 0 if index < 0 else self.data[self.starts[index]]

    def is_yes(self, tag: i64) -> bool:
        return self.char(tag) == ord("Y")

    def differs(self, tag: i64, value: bytes) -> bool:
        """Whether the tag is there, with a value other than this."""
        index = i64(self.first[tag])
        if index < 0 or self.starts[index] == self.ends[index]:
            return False
        start = self.starts[index]
        length = self.ends[index] - start
        if length != len(value):
            return True
        data = self.data
        offset: i64 = 0
        while offset + 4 <= length and read_u32_le(data, start + offset) == read_u32_le(value, offset):
            offset += 4
        if offset + 4 > length >= 4:  # the last four bytes overlap those already compared
            return read_u32_le(data, start + length - 4) != read_u32_le(value, length - 4)
        while offset < length and data[start + offset] == value[offset]:
            offset += 1
        return offset < length

    def integer(self, tag: i64) -> i64:
        index = i64(self.first[tag])
        return MALFORMED if index < 0 else read_integer(self.data, self.starts[index], self.ends[index])

    def decimal(self, tag: i64, places: i64) -> i64:
        index = i64(self.first[tag])
        return MALFORMED if index < 0 else read_decimal(self.data, self.starts[index], self.ends[index], places)

    def timestamp_ns(self, tag: i64) -> i64:
        index = i64(self.first[tag])
        return MALFORMED if index < 0 else self.timestamp_at(index)

    def timestamp_at(self, index: i64) -> i64:
        data, start, end = self.data, self.starts[index], self.ends[index]
        if end - start < TIME_BYTES:
            return MALFORMED
        date_word, minute_word = read_i64_le(data, start), read_i64_le(data, start + 7)
        if date_word != self._date_word or minute_word != self._minute_word:
            self._date_word, self._minute_word, self._minute_s = date_word, minute_word, read_minute(data, start)
        return finish_timestamp(data, start, end, self._minute_s)


def _odd_tag(data: bytes, start: i64) -> tuple[i64, i64]:
    """A negative tag and where it ends; or NOT_A_TAG, with the whole field as its value."""
    at = start
    while data[at] != ord("=") and data[at] != SOH:
        at += 1
    tag = read_integer(data, start, at)
    return (NOT_A_TAG, start - 1) if data[at] == SOH or not -_LONGEST_TAG < tag < 0 else (tag, at)


def quoted(value: bytes) -> str:
    """A client's value, cut short and made safe to put in an explanation."""
    shown = value[:40]
    for secret in (b"554=", b"96=", b"925="):  # a lost separator runs a password into the field before it
        shown = shown.partition(secret)[0]
    return ascii(shown.decode("latin1")) + ("..." if len(value) > len(shown) else "")
