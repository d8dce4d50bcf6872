"""What is remembered of a session's past: the ClOrdIDs that it has used, and how its finished orders ended.

This grows until the session's sequence numbers are reset, so it is packed into flat arrays rather than objects: about
50 bytes for an ID and 70 for an order, which the garbage collector never visits. A snapshot takes what is new as
blocks, and after a start those stay on disk: see `archive`.
"""

from array import array
from typing import Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from openbell.engine.book.archive import (
    BLOCK_ENTRIES,
    Archive,
    ArchivedIds,
    NewBlock,
    archived_record,
    archived_records,
    name_key,
    number_key,
)
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.terms import Capacity, OrdType, Side, TimeInForce

_ENTRY_BITS: Final = 31
_ENTRY_MASK: Final = (1 << _ENTRY_BITS) - 1
_HAS_ECHO: Final = 0x80  # beside a record's status, if it ends with the order's `echoed`
_FIXED_BYTES: Final = 33  # of a record, before its texts


def _hash(name: bytes) -> i64:
    """FNV-1a. Python's own hash differs from run to run, and this one is stored."""
    value: i64 = 0x811C9DC5
    for at in range(i64(len(name))):
        value = ((value ^ i64(name[at])) * 0x01000193) & 0xFFFFFFFF
    return value ^ (value >> 15)


def _cut(log: BytesWriter, start: i64, end: i64) -> bytes:
    out = BytesWriter()
    _copy(log, start, end, out)
    return out.getvalue()


def _copy(log: BytesWriter, start: i64, end: i64, out: BytesWriter) -> None:
    for at in range(start, end):
        out.append(log[at])


def _unpack(data: bytes) -> vec[i64]:
    return vec[i64](array("q", data))


@final
class UsedIds:
    """A hash table from ClOrdID to the OrderID that it names, which is zero for a request that was refused."""

    def __init__(self) -> None:
        self._table = vec[i64]([0] * 8)  # a hash, above an entry's number; zero is free
        self._names = BytesWriter()
        self._ends = vec[i64]([0])  # by entry, where its name ends
        self._order_ids = vec[i64]([0])
        self.archive: Archive | None = None
        self.is_partial = False  # whether the archive has some that memory lacks
        self._archived: ArchivedIds | None = None

    def claim(self, cl_ord_id: str) -> bool:
        """Use an ID up. False if it has been used before."""
        name = cl_ord_id.encode()
        code = _hash(name)
        at = self._probe(name, code)
        if self._table[at] or (self.is_partial and self._older().order_id(name, code) >= 0):
            return False
        self._table[at] = code << _ENTRY_BITS | len(self._ends)
        self._names.write(name)
        self._ends = append(self._ends, len(self._names))
        self._order_ids = append(self._order_ids, 0)
        if len(self._ends) * 2 > len(self._table):
            self._grow()
        return True

    def bind_latest(self, order_id: int) -> None:
        self._order_ids[len(self._order_ids) - 1] = order_id

    def order_id(self, cl_ord_id: str) -> int:
        """-1 if the ID has not been used."""
        name = cl_ord_id.encode()
        code = _hash(name)
        entry = self._table[self._probe(name, code)] & _ENTRY_MASK
        if entry:
            return self._order_ids[entry]
        return self._older().order_id(name, code) if self.is_partial else -1

    def _older(self) -> ArchivedIds:
        if self._archived is None:
            assert self.archive is not None
            self._archived = ArchivedIds(self.archive)
        return self._archived

    def _probe(self, name: bytes, code: i64) -> i64:
        mask = len(self._table) - 1
        at = code & mask
        while cell := self._table[at]:
            if cell >> _ENTRY_BITS == code and self._is_named(cell & _ENTRY_MASK, name):
                break
            at = (at + 1) & mask
        return at

    def _is_named(self, entry: i64, name: bytes) -> bool:
        start, at = self._ends[entry - 1], i64(len(name))
        if self._ends[entry] - start != at:
            return False
        while at and self._names[start + at - 1] == name[at - 1]:
            at -= 1
        return not at

    def _grow(self) -> None:
        table = vec[i64]([0] * (len(self._table) * 2))
        mask = len(table) - 1
        for cell in self._table:
            if cell:
                at = cell >> _ENTRY_BITS & mask
                while table[at]:
                    at = (at + 1) & mask
                table[at] = cell
        self._table = table

    def mark(self) -> int:
        return len(self._ends) - 1

    def blocks_since(self, mark: int) -> list[NewBlock]:
        end = len(self._ends)
        return [self._block(first, min(first + BLOCK_ENTRIES, end)) for first in range(mark + 1, end, BLOCK_ENTRIES)]

    def _block(self, first: int, end: int) -> NewBlock:
        hashes, order_ids, ends, start = BytesWriter(), BytesWriter(), BytesWriter(), self._ends[first - 1]
        text, keys = _cut(self._names, start, self._ends[end - 1]), list[bytes]()
        for entry in range(first, end):
            name = text[self._ends[entry - 1] - start : self._ends[entry] - start]
            keys.append(name_key(name))
            write_i32_le(hashes, i32((_hash(name) ^ 0x80000000) - 0x80000000))
            write_i64_le(order_ids, self._order_ids[entry])
            write_i32_le(ends, i32(self._ends[entry] - start))
        return min(keys), max(keys), [hashes.getvalue(), order_ids.getvalue() + ends.getvalue() + text]

    def whole(self) -> "UsedIds":
        """The same IDs, all in memory."""
        if not self.is_partial:
            return self
        whole, entries = UsedIds(), self._older().entries()
        for entry in range(1, len(self._ends)):
            entries.append((_cut(self._names, self._ends[entry - 1], self._ends[entry]), self._order_ids[entry]))
        for name, order_id in entries:
            whole.claim(name.decode())
            whole.bind_latest(order_id)
        return whole

    def save(self) -> list[bytes]:
        return [bytes(self._table), self._names.getvalue(), bytes(self._ends), bytes(self._order_ids)]

    def load(self, saved: list[bytes]) -> None:
        self._table, self._ends, self._order_ids = _unpack(saved[0]), _unpack(saved[2]), _unpack(saved[3])
        self._names.write(saved[1])


@final
class FinishedOrders:
    """Enough of each to answer a status request or a late cancel. A place is kept for an order from its start."""

    def __init__(self) -> None:
        self._order_ids = vec[i64]()  # rising
        self._starts = vec[i64]()  # of each one's record, or -1 while it is live
        self._records = BytesWriter()
        self._corrected: dict[int, int] = {}  # by OrderID, where the record starts that replaces an archived one
        self.archive: Archive | None = None
        self.is_partial = False  # whether the archive has some that memory lacks

    def reserve(self, order_id: int) -> int:
        self._order_ids = append(self._order_ids, order_id)
        self._starts = append(self._starts, -1)
        return len(self._starts) - 1

    def record(self, place: int, terms: NewOrder, status: int, filled: int, notional: int) -> None:
        out = self._records
        if place >= 0:
            self._starts[place] = len(out)
        else:
            self._corrected[-place] = len(out)
        out.append(status | _HAS_ECHO if terms.echoed else status)
        out.append(terms.side)
        out.append(terms.ord_type)
        out.append(terms.time_in_force)
        out.append(terms.capacity)
        write_i32_le(out, i32(terms.quantity))
        write_i32_le(out, i32(filled))
        write_i64_le(out, terms.price)
        write_i64_le(out, notional // filled if filled else 0)  # the product can pass 64 bits
        write_i32_le(out, i32(notional % filled if filled else 0))
        _write_text(out, terms.cl_ord_id)
        _write_text(out, terms.symbol)
        _write_text(out, terms.account)
        if terms.echoed:
            _write_text(out, terms.echoed.decode("latin1"))

    def place_of(self, order_id: int) -> int:
        """Negative for an order that has no place in memory."""
        low: int = 0
        high: int = len(self._order_ids)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if self._order_ids[middle] < order_id else (low, middle)
        return low if low < len(self._order_ids) and self._order_ids[low] == order_id else -max(order_id, 1)

    def _record_of(self, order_id: int) -> bytes:
        place = self.place_of(order_id)
        start = int(self._starts[place]) if place >= 0 else self._corrected.get(order_id, -1)
        if start >= 0:
            return _cut(self._records, start, _record_end(self._records, start))
        return archived_record(self.archive, order_id) if self.archive is not None and place < 0 else b""

    def find(self, session: str, order_id: int) -> tuple[NewOrder | None, int, int, int]:
        """An order's terms, status, filled quantity and notional."""
        fixed = self._record_of(order_id)
        if not fixed:
            return None, 0, 0, 0
        texts = [text.decode() for text in fixed[_FIXED_BYTES:].split(b"\xff")]
        terms = NewOrder(session, texts[0], texts[1], Side(fixed[1]), read_i32_le(fixed, 5), read_i64_le(fixed, 13))
        terms.ord_type, terms.time_in_force = OrdType(fixed[2]), TimeInForce(fixed[3])
        terms.capacity, terms.account = Capacity(fixed[4]), texts[2]
        if fixed[0] & _HAS_ECHO:
            terms.echoed = texts[3].encode("latin1")
        filled = int(read_i32_le(fixed, 9))
        notional = int(read_i64_le(fixed, 21)) * filled + int(read_i32_le(fixed, 29))
        return terms, fixed[0] & ~_HAS_ECHO, filled, notional

    def mark(self) -> int:
        return len(self._records)

    def blocks_since(self, mark: int) -> list[NewBlock]:
        new = [(order_id, start) for order_id, start in self._corrected.items() if start >= mark]
        for place in range(len(self._starts)):
            if self._starts[place] >= mark:
                new.append((int(self._order_ids[place]), int(self._starts[place])))
        if self._corrected:
            new.sort()
        return [self._block(new[first : first + BLOCK_ENTRIES]) for first in range(0, len(new), BLOCK_ENTRIES)]

    def _block(self, entries: list[tuple[int, int]]) -> NewBlock:
        order_ids, ends, records = BytesWriter(), BytesWriter(), BytesWriter()
        write_i32_le(order_ids, i32(len(entries)))
        for order_id, start in entries:
            _copy(self._records, start, _record_end(self._records, start), records)
            write_i64_le(order_ids, order_id)
            write_i32_le(ends, i32(len(records)))
        body = order_ids.getvalue() + ends.getvalue() + records.getvalue()
        return number_key(entries[0][0]), number_key(entries[-1][0]), [body]

    def whole(self) -> "FinishedOrders":
        """The same orders, all in memory, and laid out alike however they came there."""
        whole, records = FinishedOrders(), {} if self.archive is None else archived_records(self.archive)
        for order_id in [*self._corrected, *[int(known) for known in self._order_ids]]:
            records[order_id] = self._record_of(order_id)
        for order_id in sorted(records):
            place = whole.reserve(order_id)
            if records[order_id]:
                whole._starts[place] = len(whole._records)
                whole._records.write(records[order_id])
        return whole

    def save(self) -> list[bytes]:
        return [bytes(self._order_ids), bytes(self._starts), self._records.getvalue()]

    def load(self, saved: list[bytes]) -> None:
        self._order_ids, self._starts = _unpack(saved[0]), _unpack(saved[1])
        self._records.write(saved[2])


def _write_text(out: BytesWriter, text: str) -> None:
    if text:
        out.write(text.encode())
    out.append(0xFF)  # which UTF-8 never uses


def _record_end(log: BytesWriter, start: i64) -> i64:
    end, texts = start + _FIXED_BYTES, 4 if log[start] & _HAS_ECHO else 3
    while texts:
        if log[end] == 0xFF:
            texts -= 1
        end += 1
    return end
