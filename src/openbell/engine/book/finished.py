"""What is remembered of a session's past: the ClOrdIDs that it has used, and how its finished orders ended.

This grows until the session's sequence numbers are reset, so it is packed into flat arrays rather than objects: about
50 bytes for an ID and 70 for an order, which the garbage collector never visits and a snapshot copies whole.
"""

from array import array
from typing import Final, final

from librt.strings import BytesWriter, read_i32_le, read_i64_le, write_i32_le, write_i64_le
from librt.vecs import append, vec
from mypy_extensions import i32, i64

from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.terms import Capacity, OrdType, Side, TimeInForce

_ENTRY_BITS: Final = 31
_ENTRY_MASK: Final = (1 << _ENTRY_BITS) - 1
_HAS_ECHO: Final = 0x80  # beside a record's status, if it ends with the order's `echoed`


def _hash(name: bytes) -> i64:
    """FNV-1a. Python's own hash differs from run to run, and this one is stored."""
    value: i64 = 0x811C9DC5
    for at in range(i64(len(name))):
        value = ((value ^ i64(name[at])) * 0x01000193) & 0xFFFFFFFF
    return value ^ (value >> 15)


def _cut(log: BytesWriter, start: i64, end: i64) -> bytes:
    return bytes([log[at] for at in range(start, end)])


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

    def claim(self, cl_ord_id: str) -> bool:
        """Use an ID up. False if it has been used before."""
        name = cl_ord_id.encode()
        code = _hash(name)
        at = self._probe(name, code)
        if self._table[at]:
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
        entry = self._table[self._probe(name, _hash(name))] & _ENTRY_MASK
        return self._order_ids[entry] if entry else -1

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

    def reserve(self, order_id: int) -> int:
        self._order_ids = append(self._order_ids, order_id)
        self._starts = append(self._starts, -1)
        return len(self._starts) - 1

    def record(self, place: int, terms: NewOrder, status: int, filled: int, notional: int) -> None:
        out = self._records
        self._starts[place] = len(out)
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
        low: int = 0
        high: int = len(self._order_ids)
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if self._order_ids[middle] < order_id else (low, middle)
        return low

    def find(self, session: str, order_id: int) -> tuple[NewOrder | None, int, int, int]:
        """An order's terms, status, filled quantity and notional."""
        low = self.place_of(order_id)
        if low == len(self._order_ids) or self._order_ids[low] != order_id or self._starts[low] < 0:
            return None, 0, 0, 0
        fixed = _cut(self._records, self._starts[low], self._starts[low] + 33)
        cl_ord_id, at = _read_text(self._records, self._starts[low] + 33)
        symbol, at = _read_text(self._records, at)
        terms = NewOrder(session, cl_ord_id, symbol, Side(fixed[1]), read_i32_le(fixed, 5), read_i64_le(fixed, 13))
        terms.ord_type, terms.time_in_force = OrdType(fixed[2]), TimeInForce(fixed[3])
        account, at = _read_text(self._records, at)
        terms.capacity, terms.account = Capacity(fixed[4]), account
        if fixed[0] & _HAS_ECHO:
            terms.echoed = _read_text(self._records, at)[0].encode("latin1")
        filled = int(read_i32_le(fixed, 9))
        notional = int(read_i64_le(fixed, 21)) * filled + int(read_i32_le(fixed, 29))
        return terms, fixed[0] & ~_HAS_ECHO, filled, notional

    def save(self) -> list[bytes]:
        return [bytes(self._order_ids), bytes(self._starts), self._records.getvalue()]

    def load(self, saved: list[bytes]) -> None:
        self._order_ids, self._starts = _unpack(saved[0]), _unpack(saved[1])
        self._records.write(saved[2])


def _write_text(out: BytesWriter, text: str) -> None:
    if text:
        out.write(text.encode())
    out.append(0xFF)  # which UTF-8 never uses


def _read_text(log: BytesWriter, start: i64) -> tuple[str, i64]:
    end = start
    while log[end] != 0xFF:
        end += 1
    return _cut(log, start, end).decode(), end + 1
