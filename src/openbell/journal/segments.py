"""The journal's files: checksummed records, appended to a series of segments.

A position is a byte offset into all of the segments laid end to end, and each segment is named after its first.
"""

import os
import struct
from bisect import bisect_right
from collections.abc import Container, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from zlib import crc32

from openbell.journal.carried import CarriedReader
from openbell.journal.files import JournalError as JournalError
from openbell.journal.files import sync_path as sync_path

VERSION = 1
SEGMENT_BYTES = 64 << 20  # small enough to read whole, and to archive a piece at a time
_MAGIC = b"OPENBELL JOURNAL"
_FILE_HEADER = struct.Struct("<16sI")
_MARKER = b"\xb1OB\x1e"
_CLAIM = struct.Struct("<4sII")  # marker, length and the payload's CRC-32; a CRC-32 of these three follows
_HEADER_BYTES = _CLAIM.size + 4
_datasync = getattr(os, "fdatasync", os.fsync)


@dataclass(frozen=True)
class Segment:
    path: Path
    base: int

    def stamp(self) -> str:
        """Differs once anything has written to the file."""
        status = self.path.stat()
        return f"{self.base}:{status.st_size}:{status.st_mtime_ns}"


def list_segments(folder: Path) -> list[Segment]:
    paths = [path for path in folder.glob("journal-*.log") if path.stem[8:].isdigit()]
    return sorted((Segment(path, int(path.stem[8:])) for path in paths), key=lambda segment: segment.base)


def _seal(claim: bytes, position: int) -> bytes:
    # Seeded with the position, so that a record which has moved, or sits inside a client's text, is not valid.
    return crc32(claim, position & 0xFFFFFFFF).to_bytes(4, "little")


def _claim(header: bytes, position: int) -> tuple[int, int] | None:
    """The length and checksum that a sound header gives."""
    if len(header) < _HEADER_BYTES or _seal(header[: _CLAIM.size], position) != header[_CLAIM.size :]:
        return None
    marker, length, checksum = _CLAIM.unpack_from(header)
    return (length, checksum) if marker == _MARKER else None


def _payload(data: bytes, offset: int, base: int) -> bytes | None:
    start = offset + _HEADER_BYTES
    claim = _claim(data[offset:start], base + offset)
    if claim is None:
        return None
    payload = data[start : start + claim[0]]
    return payload if len(payload) == claim[0] and crc32(payload) == claim[1] else None


class CutMeanwhileError(JournalError):
    """A running venue's retention has overtaken a reader."""


class Scan:
    """Reads every record, checking as it goes. Afterwards `end` is where the sound part stops."""

    def __init__(self, folder: Path) -> None:
        self.segments = list_segments(folder)
        self.start = self.end = self.segments[0].base if self.segments else 0
        self.torn = b""

    def records(self, checked: Container[str] = ()) -> Iterator[tuple[int, bytes]]:
        """Passes over the segments whose stamps are in `checked`."""
        for segment in self.segments:
            if segment.base != self.end:
                raise JournalError(
                    f"{segment.path} starts at position {segment.base}, but the journal before it ends at {self.end}: "
                    "a segment is missing or has been cut short"
                )
            try:
                if segment.stamp() in checked:
                    self.end += segment.path.stat().st_size
                    continue
                data = segment.path.read_bytes()
            except FileNotFoundError:
                raise CutMeanwhileError(f"{segment.path} was removed while the journal was read; try again") from None
            yield from self._read(segment, data)

    def _read(self, segment: Segment, data: bytes) -> Iterator[tuple[int, bytes]]:
        offset = self._check_header(segment, data)
        while offset and (payload := _payload(data, offset, segment.base)) is not None:
            yield segment.base + offset, payload
            offset += _HEADER_BYTES + len(payload)
        self.end = segment.base + offset
        if offset < len(data) and (segment is not self.segments[-1] or _has_record_after(data, offset, segment.base)):
            raise JournalError(
                f"{segment.path} is damaged at byte {offset}: the record there fails its checksum, and later ones "
                "follow it. Restore the file from a backup, or move the data folder aside to start afresh"
            )
        self.torn = data[offset:]

    def _check_header(self, segment: Segment, data: bytes) -> int:
        """Where the records start, or zero if a crash came before the header was whole."""
        if len(data) < _FILE_HEADER.size:
            return 0
        magic, version = _FILE_HEADER.unpack_from(data)
        if len(data) == _FILE_HEADER.size and (magic != _MAGIC or not version):
            return 0  # a power cut can keep a new file's length and not its contents
        if magic != _MAGIC:
            raise JournalError(f"{segment.path} is damaged at byte 0: it does not start as a journal does")
        if version != VERSION:
            raise JournalError(
                f"{segment.path} gives format {version} at byte 16, and this release reads format {VERSION}: "
                "it is damaged, or needs a later release of Openbell"
            )
        return _FILE_HEADER.size


def read_segment(segment: Segment) -> Iterator[tuple[int, bytes]]:
    """The records of a segment that is finished."""
    data, offset = segment.path.read_bytes(), _FILE_HEADER.size
    while offset < len(data):
        if (payload := _payload(data, offset, segment.base)) is None:
            raise JournalError(f"{segment.path} is damaged at byte {offset}")
        yield segment.base + offset, payload
        offset += _HEADER_BYTES + len(payload)


def _record_in(segments: list[Segment], position: int) -> bytes | None:
    """None if its segment has gone."""
    index = bisect_right(segments, position, key=lambda segment: segment.base) - 1
    if index < 0:
        return None
    segment = segments[index]
    try:
        with segment.path.open("rb", buffering=0) as file:
            file.seek(position - segment.base)
            header = file.read(_HEADER_BYTES)
            claim = _claim(header, position)
            payload = None if claim is None else _payload(header + file.read(claim[0]), 0, position)
    except FileNotFoundError:
        return None
    if payload is None:
        raise JournalError(f"{segment.path} is damaged at byte {position - segment.base}")
    return payload


def _has_record_after(data: bytes, offset: int, base: int) -> bool:
    while (offset := data.find(_MARKER, offset + 1)) >= 0:
        if _claim(data[offset : offset + _HEADER_BYTES], base + offset) is not None:
            return True
    return False


class FileJournal:
    """Appends to a journal whose sound part ends at `end`. Anything after that is cut off."""

    def __init__(self, folder: Path, end: int, sync_to_disk: bool, segment_bytes: int = SEGMENT_BYTES) -> None:
        self.end = end
        self._folder = folder
        self._sync_to_disk = sync_to_disk
        self._segment_bytes = segment_bytes
        self._segments = list_segments(folder)
        self._carried = CarriedReader(folder)
        self._descriptor = self._open(self._segments.pop().base if self._segments else end)

    def append(self, payload: bytes) -> int:
        """Returns the record's position once it is as safe as the configuration asks."""
        if self.end - self._segments[-1].base >= self._segment_bytes:
            self.roll()
        position = self.end
        claim = _CLAIM.pack(_MARKER, len(payload), crc32(payload))
        try:
            self._write(self._descriptor, claim + _seal(claim, position) + payload)
            if self._sync_to_disk:
                _datasync(self._descriptor)
        except OSError:
            # After a failed sync the record may be readable and yet not on the disk, so a restart must not find it.
            with suppress(OSError):
                os.ftruncate(self._descriptor, position - self._segments[-1].base)
            raise
        return position

    def payloads(self) -> Iterator[bytes]:
        """Every record so far. It shares nothing with the writer, so another thread may use it."""
        return (payload for _, payload in Scan(self._folder).records())

    def between(self, first: int, last: int) -> Iterator[bytes]:
        """The records that are still kept, from one to another. Another thread may use it."""
        segments = list_segments(self._folder)
        bases, position = {segment.base for segment in segments}, max(first, segments[0].base)
        while (position := position + _FILE_HEADER.size * (position in bases)) <= last:
            if position not in bases:  # as it is after an empty segment
                if (payload := _record_in(segments, position)) is None:
                    raise CutMeanwhileError(f"position {position} was removed while the journal was read")
                yield payload
                position += _HEADER_BYTES + len(payload)

    def read(self, position: int) -> bytes:
        payload = _record_in(self._segments, position)
        return self._carried.read(position) if payload is None else payload

    def close(self) -> None:
        os.close(self._descriptor)

    def first_kept(self) -> int:
        while len(self._segments) > 1 and not self._segments[0].path.exists():
            del self._segments[0]
        return self._segments[0].base

    def roll(self) -> None:
        finished, self._descriptor = self._descriptor, self._open(self.end)
        os.close(finished)

    def _open(self, base: int) -> int:
        segment = Segment(self._folder / f"journal-{base:020}.log", base)
        descriptor = os.open(segment.path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600)
        os.ftruncate(descriptor, self.end - base)
        if self.end == base:
            self._write(descriptor, _FILE_HEADER.pack(_MAGIC, VERSION))
        if self._sync_to_disk:
            os.fsync(descriptor)
            sync_path(self._folder)
        self._segments.append(segment)
        return descriptor

    def _write(self, descriptor: int, data: bytes) -> None:
        written = os.write(descriptor, data)
        while written < len(data):
            written += os.write(descriptor, data[written:])
        self.end += written
