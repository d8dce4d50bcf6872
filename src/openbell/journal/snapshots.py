"""Snapshots: the venue's whole state as of one journal position, so that a start need not replay from the beginning."""

import gc
import os
import signal
import struct
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any
from zlib import crc32

import structlog
from msgspec import msgpack

from openbell.engine.saved import snapshot as engine_snapshot
from openbell.journal.segments import JournalError, list_segments, sync_path
from openbell.journal.sessions import SessionState
from openbell.journal.state import VenueState

log = structlog.get_logger()

VERSION = 1
KEPT = 3  # the older ones stand in if the newest is damaged
_MAGIC = b"OPENBELL SNAPSHT"
_HEADER = struct.Struct("<16sIQI")  # magic, version, position, and the CRC-32 of the rest
_MAP, _ARRAY = b"\xdf", b"\xdd"  # MessagePack's, each followed by a count in 32 bits
_ENCODER = msgpack.Encoder(enc_hook=engine_snapshot.save_owner)
_SESSION_FIELDS = ("begin_string", "next_in", "next_out", "resets", "waiting_from", "day")


def list_snapshots(folder: Path) -> list[Path]:
    """Newest first."""
    return sorted(folder.glob("snapshot-*.snap"), reverse=True)


def write_snapshot(folder: Path, state: VenueState, position: int) -> Path:
    body = {
        "engine": engine_snapshot.outline(state.engine),
        "sessions": {key: _save_session(session) for key, session in state.sessions.items()},
        "feed_sequences": state.feed_sequences,
        "last_exec_id": state.last_exec_id,
        "summed_up": [one.stamp() for one, after in pairwise(list_segments(folder)) if after.base <= position],
    }
    # A snapshot must never reach the disk ahead of the journal that it sums up.
    for segment in list_segments(folder):
        sync_path(segment.path)
    path = folder / f"snapshot-{position:020}.snap"
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.touch(0o600)
    with draft.open("wb") as file:
        file.seek(_HEADER.size)
        checksum = position & 0xFFFFFFFF
        for piece in _pieces(body, 3):
            checksum = crc32(piece, checksum)
            file.write(piece)
        file.seek(0)
        file.write(_HEADER.pack(_MAGIC, VERSION, position, checksum))
    sync_path(draft)
    draft.rename(path)
    sync_path(folder)
    for old in list_snapshots(folder)[KEPT:]:
        old.unlink(missing_ok=True)
    return path


def _pieces(value: object, depth: int) -> Iterator[bytes]:
    """One MessagePack document, cut `depth` levels down. Whole, a busy day's would need several times the memory."""
    if depth and isinstance(value, dict):
        yield _MAP + len(value).to_bytes(4)
        for key, item in value.items():
            yield _ENCODER.encode(key)
            yield from _pieces(item, depth - 1)
    elif depth and isinstance(value, list):
        yield _ARRAY + len(value).to_bytes(4)
        for item in value:
            yield from _pieces(item, depth - 1)
    else:
        yield _ENCODER.encode(value)


def read_snapshot(path: Path) -> tuple[VenueState, int]:
    return decode_snapshot(path.read_bytes(), str(path))


def decode_snapshot(data: bytes, name: str) -> tuple[VenueState, int]:
    magic, version, position, checksum = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size))
    body = memoryview(data)[_HEADER.size :]
    if magic == _MAGIC and version != VERSION:
        raise JournalError(f"{name} is in format {version}, and this release reads format {VERSION}")
    if magic != _MAGIC or crc32(body, position & 0xFFFFFFFF) != checksum:
        raise JournalError(f"{name} is damaged: it fails its checksum")
    try:
        return _load_state(msgpack.decode(body)), position
    except Exception as error:
        raise JournalError(f"{name} cannot be read ({error!r}); a later release may have written it") from error


def _load_state(saved: dict[str, Any]) -> VenueState:
    state = VenueState(engine_snapshot.load(saved["engine"]))
    state.feed_sequences, state.last_exec_id = saved["feed_sequences"], saved["last_exec_id"]
    state.summed_up = saved["summed_up"]
    for key, session in saved["sessions"].items():
        _load_session(state.session(key), session)
    return state


def _save_session(session: SessionState) -> dict[str, Any]:
    history = {"first_seqs": session.history.first_seqs.tolist(), "positions": session.history.positions.tolist()}
    return {name: getattr(session, name) for name in _SESSION_FIELDS} | history


def _load_session(session: SessionState, saved: dict[str, Any]) -> None:
    for name in _SESSION_FIELDS:
        setattr(session, name, saved[name])
    session.history.first_seqs.extend(saved["first_seqs"])
    session.history.positions.extend(saved["positions"])


class BackgroundSnapshots:
    """Writes snapshots from a forked copy of the process, so that trading stops only for the fork."""

    def __init__(self, folder: Path) -> None:
        self.written = 0
        self.failed = 0
        self._folder = folder
        self._child = 0

    def start(self, state: VenueState, position: int) -> None:
        try:
            self._child = os.fork()
        except OSError as error:
            self._finished(error.errno or 1)
            return
        if not self._child:
            self._write_and_exit(state, position)

    def is_running(self) -> bool:
        if self._child:
            pid, status = os.waitpid(self._child, os.WNOHANG)
            if pid:
                self._finished(os.waitstatus_to_exitcode(status))
        return bool(self._child)

    def write_last(self, state: VenueState, position: int) -> None:
        log.info("snapshot written", path=str(write_snapshot(self._folder, state, position)))

    def abandon(self) -> None:
        if self._child:  # a signal to process zero would go to our whole group
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)
            self._child = 0
        for draft in self._folder.glob("snapshot-*.tmp"):
            draft.unlink(missing_ok=True)

    def _finished(self, code: int) -> None:
        self._child = 0
        if code:
            self.failed += 1
            cause = os.strerror(code) if code > 0 else f"signal {-code}"
            log.error("snapshot failed; the journal still has everything", cause=cause)
        else:
            self._succeeded()

    def _succeeded(self) -> None:
        self.written += 1

    def _write_and_exit(self, state: VenueState, position: int) -> None:
        code = 1
        try:
            # The copy must not hold the lock or any socket, in case it outlives a venue that is killed.
            signal.set_wakeup_fd(-1)
            os.closerange(0, os.sysconf("SC_OPEN_MAX"))
            gc.disable()
            os.nice(10)  # behind trading, but not so far that a busy machine starves it
            write_snapshot(self._folder, state, position)
            code = 0
        except OSError as error:
            code = error.errno or 1
        finally:
            os._exit(code)
