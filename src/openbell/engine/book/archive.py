"""The part of a session's past that was on disk when the process started, and is read only as it is asked for.

It lies in blocks that never change. Each has the lowest and highest key in it, so most questions read none.
"""

from typing import Final, Protocol, final

from librt.strings import read_i32_le, read_i64_le
from librt.vecs import vec
from mypy_extensions import i64

BLOCK_ENTRIES: Final = 4096  # few enough to read and search between two orders
_BLOCK_BITS: Final = 31

NewBlock = tuple[bytes, bytes, list[bytes]]  # its lowest and highest key, and its pieces


class Archive(Protocol):
    def bounds(self) -> list[tuple[bytes, bytes]]:
        """Of each block that memory lacks, oldest first."""

    def read(self, block: int, piece: int) -> bytes: ...


def name_key(name: bytes) -> bytes:
    """Shorter names come first, so that a counter rises whether or not it is padded."""
    return bytes([min(len(name), 255)]) + name


def number_key(number: int) -> bytes:
    return number.to_bytes(8, "big")


@final
class ArchivedIds:
    """A block's first piece has each ID's hash in 4 bytes. Its second has their OrderIDs, their ends and their text."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._bounds = archive.bounds()
        self._highest = max([bounds[1] for bounds in self._bounds])
        self._unread = list(range(len(self._bounds)))
        self._table = vec[i64]([0] * 8)  # a hash, above its block's number plus one
        self._count = 0

    def order_id(self, name: bytes, code: i64) -> int:
        """-1 if the ID is not here."""
        key = name_key(name)
        if key > self._highest:
            return -1
        if self._unread:
            self._read_hashes(key)
        mask = len(self._table) - 1
        at = code & mask
        while cell := self._table[at]:
            if cell >> _BLOCK_BITS == code:
                order_id = self._search(int(cell & ((1 << _BLOCK_BITS) - 1)) - 1, name, code)
                if order_id >= 0:
                    return order_id
            at = (at + 1) & mask
        return -1

    def _read_hashes(self, key: bytes) -> None:
        """Of the blocks that could hold it, and of one more, so that this search of the rest comes to an end."""
        unread, self._unread = self._unread, []
        wanted = [unread.pop()]
        for block in unread:
            low, high = self._bounds[block]
            (wanted if low <= key <= high else self._unread).append(block)
        pieces = [self._archive.read(block, 0) for block in wanted]
        self._make_room(sum([len(piece) >> 2 for piece in pieces]))
        for index, hashes in enumerate(pieces):
            number = i64(wanted[index] + 1)
            for at in range(0, i64(len(hashes)), 4):
                self._insert((i64(read_i32_le(hashes, at)) & 0xFFFFFFFF) << _BLOCK_BITS | number)

    def _make_room(self, count: int) -> None:
        self._count += count
        if self._count * 2 > len(self._table):
            cells, self._table = self._table, vec[i64]([0] * (1 << (self._count * 2).bit_length()))
            for cell in cells:
                if cell:
                    self._insert(cell)

    def _insert(self, cell: i64) -> None:
        mask = len(self._table) - 1
        at = cell >> _BLOCK_BITS & mask
        while self._table[at]:
            at = (at + 1) & mask
        self._table[at] = cell

    def _search(self, block: int, name: bytes, code: i64) -> int:
        hashes, body = self._archive.read(block, 0), self._archive.read(block, 1)
        count = len(hashes) >> 2
        for index in range(count):
            if i64(read_i32_le(hashes, index * 4)) & 0xFFFFFFFF == code and text_at(body, count, index) == name:
                return int(read_i64_le(body, index * 8))
        return -1

    def entries(self) -> list[tuple[bytes, int]]:
        found: list[tuple[bytes, int]] = []
        for block in range(len(self._bounds)):
            count, body = len(self._archive.read(block, 0)) >> 2, self._archive.read(block, 1)
            found += [(text_at(body, count, index), int(read_i64_le(body, index * 8))) for index in range(count)]
        return found


def text_at(body: bytes, count: int, index: int) -> bytes:
    """`body` is a number in 8 bytes for each entry, then where each one's text ends in 4, and then the texts."""
    start = int(read_i32_le(body, count * 8 + index * 4 - 4)) if index else 0
    return body[count * 12 + start : count * 12 + int(read_i32_le(body, count * 8 + index * 4))]


def archived_record(archive: Archive, order_id: int) -> bytes:
    """A block of finished orders is their count in 4 bytes, and a body. A later block corrects an earlier one."""
    bounds = archive.bounds()
    if not 0 < order_id < 1 << 63:
        return b""
    key = number_key(order_id)
    for block in range(len(bounds) - 1, -1, -1):
        if bounds[block][0] <= key <= bounds[block][1]:
            data = archive.read(block, 0)
            count = int(read_i32_le(data, 0))
            for index in range(count):
                if read_i64_le(data, 4 + index * 8) == order_id:
                    return text_at(data[4:], count, index)
    return b""


def archived_records(archive: Archive) -> dict[int, bytes]:
    records: dict[int, bytes] = {}
    for block in range(len(archive.bounds())):
        data = archive.read(block, 0)
        count, body = int(read_i32_le(data, 0)), data[4:]
        for index in range(count):
            records[int(read_i64_le(body, index * 8))] = text_at(body, count, index)
    return records
