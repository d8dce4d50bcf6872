"""Messages that a session may yet ask for again, carried out of segments that retention has removed.

A file stands for a stretch of the journal, and is named after it. It has each batch that matters under its old
position, cut down to those messages. The rest of the stretch had nothing that would be sent again.
"""

import os
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

from msgspec import msgpack

from openbell.journal.files import JournalError, sync_path

_EMPTY_BATCH = msgpack.encode(([], 0, 0, [], []))
_MAGIC = b"OPENBELL RESEND1"
_HEADER = struct.Struct("<16sIII")  # magic, the sessions' length and CRC-32, and the batches' CRC-32


@dataclass(frozen=True)
class Carried:
    path: Path
    start: int
    end: int

    def sessions(self) -> dict[str, int]:
        """Those that were sent anything in the stretch, and how often each had been reset by then."""
        with self.path.open("rb") as file:
            size, checksum, _ = self._header(file.read(_HEADER.size))
            return msgpack.decode(self._checked(file.read(size), checksum), type=dict[str, int])

    def batches(self) -> dict[int, bytes]:
        data = self.path.read_bytes()
        size, _, checksum = self._header(data[: _HEADER.size])
        return msgpack.decode(self._checked(data[_HEADER.size + size :], checksum), type=dict[int, bytes])

    def _header(self, data: bytes) -> tuple[int, ...]:
        if len(data) < _HEADER.size or not data.startswith(_MAGIC):
            raise JournalError(f"{self.path} is damaged at byte 0")
        return _HEADER.unpack(data)[1:]

    def _checked(self, data: bytes, checksum: int) -> bytes:
        if crc32(data, self.start & 0xFFFFFFFF) != checksum:
            raise JournalError(f"{self.path} is damaged: it fails its checksum")
        return data


def list_carried(folder: Path) -> list[Carried]:
    """Oldest first. A crash can leave one that a longer one has taken in, and that comes after it."""
    names = [(path, path.stem.split("-")[1:]) for path in folder.glob("resend-*-*.log")]
    found = [Carried(path, int(ends[0]), int(ends[-1])) for path, ends in names if "".join(ends).isdigit()]
    return sorted(found, key=lambda carried: (carried.start, -carried.end))


def write_carried(folder: Path, start: int, end: int, sessions: dict[str, int], batches: dict[int, bytes]) -> Carried:
    path, seed = folder / f"resend-{start:020}-{end:020}.log", start & 0xFFFFFFFF
    first, second = msgpack.encode(sessions), msgpack.encode(batches)
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.touch(0o600)
    draft.write_bytes(_HEADER.pack(_MAGIC, len(first), crc32(first, seed), crc32(second, seed)) + first + second)
    sync_path(draft)
    draft.rename(path)
    sync_path(folder)
    return Carried(path, start, end)


def carried_batches(folder: Path, before: int, positions: Iterable[int]) -> Iterator[tuple[int, bytes]]:
    """Oldest first, those of these batches that a file stands for."""
    reader, stretches = CarriedReader(folder), [range(one.start, one.end) for one in list_carried(folder)]
    for position in sorted({position for position in positions if position < before}):
        if any(position in stretch for stretch in stretches):
            yield position, reader.read(position)


def not_carried(folder: Path, before: int, positions: Iterable[int]) -> list[int]:
    """Those of these batches whose segment has gone, and that no file stands for."""
    stretches = [range(one.start, one.end) for one in list_carried(folder)]
    return [at for at in positions if at < before and not any(at in stretch for stretch in stretches)]


class CarriedReader:
    """It keeps one file's batches, since a resend reads on from where it is."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stretch = range(0)
        self._batches: dict[int, bytes] = {}

    def read(self, position: int) -> bytes:
        if position not in self._stretch:
            try:
                self._load(position)
            except FileNotFoundError:  # retention has just joined it to another
                self._load(position)
        return self._batches.get(position, _EMPTY_BATCH)

    def _load(self, position: int) -> None:
        for carried in list_carried(self._folder):
            if carried.start <= position < carried.end:
                self._batches, self._stretch = carried.batches(), range(carried.start, carried.end)
                return
        raise JournalError(f"position {position} is in a segment that is no longer in {self._folder}")
