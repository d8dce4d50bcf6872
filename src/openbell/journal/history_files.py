"""Sessions' pasts on disk: their used ClOrdIDs, their finished orders and where their sent messages are.

A snapshot adds one file with what is new, and lists the blocks that it needs, in that file and in earlier ones. A start
reads none of them, unless a file has been touched. Each piece of a block is checked whenever it is read.
"""

import os
import shutil
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, Protocol
from zlib import crc32

from msgspec import Struct, msgpack

from openbell.engine.book.archive import Archive, NewBlock
from openbell.journal.files import JournalError, sync_path

_SPARSE = 2  # a file is emptied into the next once it is this many times what is still needed of it
_SMALL_BYTES = 64 << 10
_MOST_SMALL_FILES = 32  # then they are gathered into one


class Piece(Struct, array_like=True, frozen=True, gc=False):
    file: int
    offset: int
    size: int
    checksum: int


class Block(Struct, array_like=True, gc=False):
    low: bytes
    high: bytes
    pieces: list[Piece]


class FileNote(Struct, array_like=True):
    size: int
    modified_ns: int
    checksum: int


class Listing(Struct, array_like=True):
    """What a snapshot says of the files. A catalog is a past's blocks, and stays encoded until it is needed."""

    files: dict[int, FileNote]
    catalogs: dict[str, bytes]


class Past(Protocol):
    archive: Archive | None
    is_partial: bool

    def mark(self) -> int:
        """Grows with every change."""

    def blocks_since(self, mark: int) -> list[NewBlock]: ...


_decode_catalog = msgpack.Decoder(list[Block]).decode


class StoredPast:
    """One past's blocks. Those that were there at the start come first, and memory has the rest as well."""

    def __init__(self, files: "HistoryFiles", catalog: bytes, is_older: bool) -> None:
        self.catalog = catalog
        self.mark = 0  # how much of what is in memory the blocks hold
        self._files = files
        self._blocks: list[Block] | None = None
        self._bounds: list[tuple[bytes, bytes]] | None = None if is_older else []
        self._older = _length(catalog) if is_older else 0

    def update(self, catalog: bytes, mark: int) -> None:
        self.catalog, self.mark, self._blocks = catalog, mark, None

    def bounds(self) -> list[tuple[bytes, bytes]]:
        if self._bounds is None:
            self._bounds = [(block.low, block.high) for block in self._decoded()]
        return self._bounds

    def read(self, block: int, piece: int) -> bytes:
        return self._files.read(self._decoded()[block].pieces[piece])

    def _decoded(self) -> list[Block]:
        if self._blocks is None:
            self._blocks = _decode_catalog(self.catalog)[: self._older]
        return self._blocks


def _length(catalog: bytes) -> int:
    """Of a MessagePack array, from its header."""
    return catalog[0] & 0x0F if catalog[0] < 0xA0 else int.from_bytes(catalog[1 : 3 if catalog[0] == 0xDC else 5])


Marked = dict[str, tuple[Past, int]]  # by name, each past and its mark as a snapshot starts


class HistoryFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.notes: dict[int, FileNote] = {}
        self.damage: JournalError | None = None
        self.read = lru_cache(16)(self._read)  # requests about old orders come in runs

    def path(self, file: int, suffix: str = ".bin") -> Path:
        return self.folder / f"history-{file:020}{suffix}"

    def attach(self, listing: Listing, pasts: dict[str, Past], thorough: bool) -> list[str]:
        """Returns warnings, and raises JournalError if a file that is needed cannot be used."""
        self.notes = listing.files
        for name, catalog in listing.catalogs.items():
            pasts[name].archive, pasts[name].is_partial = StoredPast(self, catalog, True), True
        return [warning for file in self.notes if (warning := self._check(file, thorough))]

    def _check(self, file: int, thorough: bool) -> str:
        path, note = self.path(file), self.notes[file]
        with suppress(OSError):
            status = path.stat()
            is_untouched = (status.st_size, status.st_mtime_ns) == (note.size, note.modified_ns)
            if (is_untouched and not thorough) or _checksum(path) == note.checksum:
                note.modified_ns = status.st_mtime_ns
                return ""
        with suppress(OSError):
            if _checksum(self.path(file, ".spare")) == note.checksum:
                return f"{path} is missing or damaged, so its spare is used; copy that over it"
        raise JournalError(f"{path} is missing or damaged")

    def _read(self, piece: Piece) -> bytes:
        cause = "it fails its checksum"
        for suffix in (".bin", ".spare"):
            try:
                with self.path(piece.file, suffix).open("rb", buffering=0) as file:
                    data = os.pread(file.fileno(), piece.size, piece.offset)
            except OSError as error:
                cause = str(error.strerror) if suffix == ".bin" else cause
            else:
                if crc32(data) == piece.checksum:
                    return data
        with suppress(OSError):
            os.utime(self.path(piece.file))  # so that the next start checks it, and does without it
        self.damage = JournalError(f"{self.path(piece.file)} cannot be read at byte {piece.offset}: {cause}")
        raise self.damage

    def write(self, position: int, marked: Marked) -> Listing:
        """Changes nothing in memory, since it may run in a copy of the process. `adopt` does that."""
        catalogs = {name: _blocks_of(past) for name, (past, _) in marked.items()}
        moving = self._worth_moving(piece for blocks in catalogs.values() for b in blocks for piece in b.pieces)
        number = max(position, max(self.notes, default=0) + 1)
        draft = self.path(number, f".{os.getpid()}.tmp")
        draft.touch(0o600)
        with draft.open("wb") as file:
            out = _Output(file, number)
            for name, (past, mark) in marked.items():
                for block in catalogs[name] if moving else ():
                    block.pieces = [out.add(self._read(p)) if p.file in moving else p for p in block.pieces]
                stored = past.archive.mark if isinstance(past.archive, StoredPast) else 0
                for low, high, pieces in past.blocks_since(stored) if mark > stored else ():
                    catalogs[name].append(Block(low, high, [out.add(piece) for piece in pieces]))
        notes = dict(self.notes)
        if out.size:
            sync_path(draft)
            self.path(number, ".spare").unlink(missing_ok=True)
            notes[number] = FileNote(out.size, draft.rename(self.path(number)).stat().st_mtime_ns, out.checksum)
            sync_path(self.folder)
        draft.unlink(missing_ok=True)
        used = {piece.file for blocks in catalogs.values() for block in blocks for piece in block.pieces}
        encoded = {name: msgpack.encode(blocks) for name, blocks in catalogs.items() if blocks}
        return Listing({file: notes[file] for file in sorted(used)}, encoded)

    def _worth_moving(self, pieces: Iterable[Piece]) -> set[int]:
        """Or one session that never resets would keep every other session's dead blocks on the disk."""
        needed: Counter[int] = Counter()
        for piece in pieces:
            needed[piece.file] += piece.size
        small = {file for file in needed if self.notes[file].size < _SMALL_BYTES}
        sparse = {file for file, size in needed.items() if size * _SPARSE < self.notes[file].size}
        return sparse | small if len(small) > _MOST_SMALL_FILES else sparse

    def adopt(self, listing: Listing, marked: Marked) -> None:
        self.notes = listing.files
        for name, catalog in listing.catalogs.items():
            past, mark = marked[name]
            stored = past.archive if isinstance(past.archive, StoredPast) else StoredPast(self, catalog, False)
            stored.update(catalog, mark)
            past.archive = stored

    def make_spares(self, files: dict[int, FileNote]) -> list[Path]:
        """Returns those that are damaged. Snapshots share them, and a cut journal cannot rebuild one."""
        damaged = []
        for file, note in files.items():
            if not (spare := self.path(file, ".spare")).exists():
                draft = self.path(file, f".{os.getpid()}.tmp")
                with suppress(FileNotFoundError):
                    shutil.copy(self.path(file), draft)
                if not draft.exists() or _checksum(draft) != note.checksum:
                    draft.unlink(missing_ok=True)
                    damaged.append(self.path(file))
                    continue
                sync_path(draft)
                draft.rename(spare)
        sync_path(self.folder)
        return damaged

    def others_than(self, files: set[int]) -> list[Path]:
        paths = [*self.folder.glob("history-*.bin"), *self.folder.glob("history-*.spare")]
        return [path for path in paths if path.stem[8:].isdigit() and int(path.stem[8:]) not in files]


def _blocks_of(past: Any) -> list[Block]:
    return [] if past.archive is None else _decode_catalog(past.archive.catalog)


class _Output:
    def __init__(self, file: BinaryIO, number: int) -> None:
        self.size = self.checksum = 0
        self._file = file
        self._number = number

    def add(self, data: bytes) -> Piece:
        self._file.write(data)
        self.size, self.checksum = self.size + len(data), crc32(data, self.checksum)
        return Piece(self._number, self.size - len(data), len(data), crc32(data))


def _checksum(path: Path) -> int:
    checksum = 0
    with path.open("rb") as file:
        while data := file.read(1 << 20):
            checksum = crc32(data, checksum)
    return checksum
