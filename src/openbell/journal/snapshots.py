"""Snapshots: the venue's whole state as of one journal position, so that a start need not replay from the beginning.

What grows through the day is in `history_files`, which the snapshots of a folder share.
"""

import gc
import os
import signal
import struct
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any
from zlib import crc32

import structlog
from msgspec import DecodeError, Struct, convert, msgpack

from openbell.engine.saved import snapshot as engine_snapshot
from openbell.journal.history_files import HistoryFiles, Listing, Marked
from openbell.journal.retention import Retention, cut
from openbell.journal.segments import JournalError, list_segments, sync_path
from openbell.journal.sessions import SessionState
from openbell.journal.state import VenueState

log = structlog.get_logger()

VERSION = 2  # in the first, every snapshot stood alone
KEPT = 3  # the older ones stand in if the newest is damaged
_MAGIC = b"OPENBELL SNAPSHT"
_HEADER = struct.Struct("<16sIQI")  # magic, version, position, and the CRC-32 of the rest
_MAP, _ARRAY = b"\xdf", b"\xdd"  # MessagePack's, each followed by a count in 32 bits
_SESSION_FIELDS = ("begin_string", "next_in", "next_out", "resets", "waiting_from", "day")


def list_snapshots(folder: Path) -> list[Path]:
    """Newest first."""
    return sorted(folder.glob("snapshot-*.snap"), reverse=True)


def position_of(snapshot: Path) -> int:
    return int(snapshot.stem.removeprefix("snapshot-"))


def write_snapshot(folder: Path, state: VenueState, position: int, retention: Retention | None = None) -> Path:
    """In the folder that the state came from it adds to the history files. Anywhere else it stands alone."""
    files, marked = _files_in(folder, state), _mark(state)
    path, listing = _write(folder, state, position, marked)
    if files is not None and listing is not None:
        files.adopt(listing, marked)
    _prune(folder, state, _remove, retention)
    return path


def _files_in(folder: Path, state: VenueState) -> HistoryFiles | None:
    return state.files if state.files is not None and state.files.folder == folder else None


def _mark(state: VenueState) -> Marked:
    return {name: (past, past.mark()) for name, past in state.pasts().items()}


def _write(folder: Path, state: VenueState, position: int, marked: Marked) -> tuple[Path, Listing | None]:
    files = _files_in(folder, state)
    listing = None if files is None else files.write(position, marked)
    body = {
        "history": listing,
        "engine": engine_snapshot.outline(state.engine),
        "sessions": {key: _save_session(session, listing is None) for key, session in state.sessions.items()},
        "feed_sequences": state.feed_sequences,
        "last_exec_id": state.last_exec_id,
        "summed_up": [one.stamp() for one, after in pairwise(list_segments(folder)) if after.base <= position],
        "trades": state.trades.save(),
    }
    encoder = msgpack.Encoder(enc_hook=engine_snapshot.save_owner if listing else engine_snapshot.save_whole_owner)
    # A snapshot must never reach the disk ahead of the journal that it sums up.
    for segment in list_segments(folder):
        sync_path(segment.path)
    path = folder / f"snapshot-{position:020}.snap"
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.touch(0o600)
    with draft.open("wb") as file:
        file.seek(_HEADER.size)
        checksum = position & 0xFFFFFFFF
        for piece in _pieces(encoder, body, 3):
            checksum = crc32(piece, checksum)
            file.write(piece)
        file.seek(0)
        file.write(_HEADER.pack(_MAGIC, VERSION, position, checksum))
    sync_path(draft)
    draft.rename(path)
    sync_path(folder)
    return path, listing


class _Outline(Struct):
    history: Listing | None = None


def _remove(path: Path) -> None:
    path.unlink(missing_ok=True)


def _prune(folder: Path, state: VenueState, remove: Callable[[Path], None], retention: Retention | None = None) -> None:
    """Straight after a snapshot of this state. It keeps all that a start from any of the remaining ones needs."""
    paths = list_snapshots(folder)
    for old in paths[KEPT:]:
        remove(old)
    if (files := _files_in(folder, state)) is None:
        return
    notes, sound = {}, []
    for path in paths[:KEPT]:
        with suppress(JournalError, DecodeError):
            listing = msgpack.decode(_body(path.read_bytes(), str(path))[0], type=_Outline).history
            notes.update(listing.files if listing else {})
            sound.append(position_of(path))
    for unused in files.others_than({*notes, *files.notes}):
        remove(unused)
    expired = retention.expired(folder, sound[-1], sound[0]) if retention and len(sound) == KEPT else []
    is_cut = any(segment.base for segment in list_segments(folder)[:1])
    if (expired or is_cut) and (damaged := files.make_spares(notes)) and expired:
        raise JournalError(f"{damaged[0]} is missing or damaged, so the journal is not cut")
    if retention and len(sound) == KEPT:
        cut(folder, expired, {key: session.resets for key, session in state.sessions.items()}, remove)


def _pieces(encoder: msgpack.Encoder, value: object, depth: int) -> Iterator[bytes]:
    """One MessagePack document, cut `depth` levels down. Whole, a busy day's would need several times the memory."""
    if depth and isinstance(value, dict):
        yield _MAP + len(value).to_bytes(4)
        for key, item in value.items():
            yield encoder.encode(key)
            yield from _pieces(encoder, item, depth - 1)
    elif depth and isinstance(value, list):
        yield _ARRAY + len(value).to_bytes(4)
        for item in value:
            yield from _pieces(encoder, item, depth - 1)
    else:
        yield encoder.encode(value)


def read_snapshot(path: Path, thorough: bool = False) -> tuple[VenueState, int, list[str]]:
    """Its state and position, and any warnings. `thorough` checks even the history files that nothing has touched."""
    state, position, listing = _decode(path.read_bytes(), str(path))
    state.files = HistoryFiles(path.parent)
    try:
        return state, position, [] if listing is None else state.files.attach(listing, state.pasts(), thorough)
    except JournalError as error:
        raise JournalError(f"{path} cannot be used: {error}") from None


def decode_snapshot(data: bytes, name: str) -> tuple[VenueState, int]:
    """One that stands alone."""
    state, position, listing = _decode(data, name)
    if listing is not None:
        raise JournalError(f"{name} needs the history files of the folder that it was written in")
    return state, position


def _body(data: bytes, name: str) -> tuple[memoryview, int]:
    magic, version, position, checksum = _HEADER.unpack(data[: _HEADER.size].ljust(_HEADER.size))
    body = memoryview(data)[_HEADER.size :]
    if magic == _MAGIC and not 1 <= version <= VERSION:
        raise JournalError(f"{name} is in format {version}, and this release reads up to format {VERSION}")
    if magic != _MAGIC or crc32(body, position & 0xFFFFFFFF) != checksum:
        raise JournalError(f"{name} is damaged: it fails its checksum")
    return body, position


def _decode(data: bytes, name: str) -> tuple[VenueState, int, Listing | None]:
    body, position = _body(data, name)
    try:
        saved = msgpack.decode(body)
        return _load_state(saved), position, convert(saved, _Outline).history
    except Exception as error:
        raise JournalError(f"{name} cannot be read ({error!r}); a later release may have written it") from error


def _load_state(saved: dict[str, Any]) -> VenueState:
    state = VenueState(engine_snapshot.load(saved["engine"]))
    state.feed_sequences, state.last_exec_id = saved["feed_sequences"], saved["last_exec_id"]
    state.summed_up = saved["summed_up"]
    if "trades" in saved:
        state.trades.load(saved["trades"])
    for key, session in saved["sessions"].items():
        _load_session(state.session(key), session)
    return state


def _save_session(session: SessionState, with_history: bool) -> dict[str, Any]:
    saved, history = {name: getattr(session, name) for name in _SESSION_FIELDS}, session.history
    if with_history:
        saved |= {"first_seqs": history.first_seqs.tolist(), "positions": history.positions.tolist()}
    return saved


def _load_session(session: SessionState, saved: dict[str, Any]) -> None:
    for name in _SESSION_FIELDS:
        setattr(session, name, saved[name])
    session.history.load(saved.get("first_seqs", []), saved.get("positions", []))


class BackgroundSnapshots:
    """Writes snapshots from a forked copy of the process, so that trading stops only for the fork."""

    def __init__(self, folder: Path, retention: Retention | None = None) -> None:
        self.written = 0
        self.failed = 0
        self._folder = folder
        self._retention = retention
        self._child = 0
        self._files: HistoryFiles | None = None
        self._marked: Marked = {}

    def start(self, state: VenueState, position: int) -> None:
        self._files, self._marked, parent = _files_in(self._folder, state), _mark(state), os.getpid()
        try:
            self._child = os.fork()
        except OSError as error:
            self._finished(error.errno or 1)
            return
        if not self._child:
            self._write_and_exit(state, position, parent)

    def is_running(self) -> bool:
        if self._child:
            pid, status = os.waitpid(self._child, os.WNOHANG)
            if pid:
                self._finished(os.waitstatus_to_exitcode(status))
        return bool(self._child)

    def write_last(self, state: VenueState, position: int) -> None:
        """It cuts nothing, so that stopping is quick."""
        log.info("snapshot written", path=str(write_snapshot(self._folder, state, position)))

    def abandon(self) -> None:
        if self._child:  # a signal to process zero would go to our whole group
            os.kill(self._child, signal.SIGKILL)
            os.waitpid(self._child, 0)
            self._take_receipt()
        self.remove_drafts()

    def remove_drafts(self) -> None:
        for kind in ("snapshot", "history", "resend"):
            for draft in self._folder.glob(f"{kind}-*.tmp"):
                draft.unlink(missing_ok=True)

    def _receipt(self, child: int, kind: str = "done") -> Path:
        """How the copy tells us what it has added to the history files, or what it has found damaged."""
        return self._folder / f"snapshot-{child}.{kind}.tmp"

    def _take_receipt(self) -> str:
        """Without one, the next snapshot writes the same again."""
        done, damage = self._receipt(self._child), self._receipt(self._child, "damage")
        marked, self._marked, self._child, cause = self._marked, {}, 0, ""
        with suppress(OSError, DecodeError):
            if self._files is not None:
                self._files.adopt(msgpack.decode(done.read_bytes(), type=Listing), marked)
        with suppress(OSError):
            done.unlink(missing_ok=True)
            cause = damage.read_text()
            damage.unlink()
        return cause

    def _finished(self, code: int) -> None:
        cause = self._take_receipt()
        if code:
            self.failed += 1
            cause = cause or (os.strerror(code) if code > 0 else f"signal {-code}")
            log.error("snapshot failed; the journal still has everything", cause=cause)
        else:
            self._succeeded()

    def _succeeded(self) -> None:
        self.written += 1

    def _write_and_exit(self, state: VenueState, position: int, parent: int) -> None:
        code = 1
        try:
            # The copy must not hold the lock or any socket, in case it outlives a venue that is killed.
            signal.set_wakeup_fd(-1)
            os.closerange(0, os.sysconf("SC_OPEN_MAX"))
            gc.disable()
            os.nice(10)  # behind trading, but not so far that a busy machine starves it
            _, listing = _write(self._folder, state, position, self._marked)
            if listing is not None:
                self._receipt(os.getpid()).touch(0o600)
                self._receipt(os.getpid()).write_bytes(msgpack.encode(listing))
            _prune(self._folder, state, partial(_remove_for, parent), self._retention)
            code = 0
        except JournalError as error:
            self._receipt(os.getpid(), "damage").write_text(str(error))
        except OSError as error:
            code = error.errno or 1
        finally:
            os._exit(code)


def _remove_for(parent: int, path: Path) -> None:
    """If the venue has been killed, the folder may have a new one by now."""
    if os.getppid() != parent:
        os._exit(1)
    _remove(path)
