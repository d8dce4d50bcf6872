"""Copying a journal from files into a stream, and back.

Positions differ between the two, and sessions' resend histories are made of them. So each copy ends with a snapshot
whose histories have been translated.
"""

import asyncio
import tempfile
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import TypeVar

from openbell.config.tables import Config
from openbell.journal.carried import carried_batches
from openbell.journal.jetstream import frames
from openbell.journal.jetstream.follower import Follower
from openbell.journal.jetstream.link import NATS_ERRORS, RETRY_S, Link, cause_of
from openbell.journal.jetstream.snapshots import SnapshotStore
from openbell.journal.jetstream.stream import Stream
from openbell.journal.jetstream.writer import Writer
from openbell.journal.recovery import Recovery, locked, recover
from openbell.journal.segments import FileJournal, JournalError, Scan, list_segments, sync_path
from openbell.journal.snapshots import list_snapshots, write_snapshot
from openbell.journal.state import VenueState

T = TypeVar("T")


def import_journal(config: Config, folder: Path) -> int:
    """Returns the number of batches. The files are left as they are."""
    with locked(folder), _opened(config, create=True) as (stream, last), tempfile.TemporaryDirectory() as scratch:
        link, store, scan = stream.link, SnapshotStore(stream), Scan(folder)
        is_unfinished = last and _opening(stream)[1] & frames.IMPORT
        if link.wait(_patiently(stream, store.listed)) or (last and not is_unfinished):
            raise JournalError(f"the stream {stream.name} already holds a venue; set journal.stream to a new name")
        state, writer = recover(folder).state, Writer(stream, last + 1)
        link.wait(writer.put(frames.IMPORT, frames.WHOLE if scan.start == 0 else b""))
        link.wait(_patiently(stream, lambda: stream.trim(last + 1)))
        batches = chain(carried_batches(folder, scan.start, _sent_positions(state)), scan.records())
        count = _copy(batches, lambda payload: link.wait(writer.append(payload)), state)
        snapshot = write_snapshot(Path(scratch), state, writer.end)
        link.wait(_patiently(stream, lambda: store.upload(snapshot)))
        return count


def export_journal(config: Config, folder: Path) -> int:
    """Returns the number of batches. It only reads the stream, so a leader may be running."""
    with locked(folder), tempfile.TemporaryDirectory(prefix=".export-", dir=folder) as scratch:
        if list_segments(folder) or list_snapshots(folder):
            raise JournalError(f"{folder} already holds a journal; give a new folder")
        with _opened(config, create=False) as (stream, last):
            if not last:
                raise JournalError(f"the stream {stream.name} is empty")
            recovery = asyncio.run(_state_after(stream, last))
            first, kind, body = _opening(stream)
            is_whole = body == frames.WHOLE if kind & frames.IMPORT else first == 1
            # Files that do not start at position zero are known to need their snapshot.
            with closing(FileJournal(Path(scratch), 0 if is_whole else 1, sync_to_disk=False)) as journal:
                count = _copy(stream.batches(recovery.end), journal.append, recovery.state)
        snapshot = write_snapshot(Path(scratch), recovery.state, journal.end)
        # With the snapshot first, a start notices any segment that a crash has left behind.
        for path in (snapshot, *(segment.path for segment in list_segments(Path(scratch)))):
            path.rename(folder / path.name)
        sync_path(folder)
        return count


@contextmanager
def _opened(config: Config, create: bool) -> Iterator[tuple[Stream, int]]:
    with closing(Link(config.journal)) as link:
        stream = Stream(link)
        link.wait(link.connect())
        yield stream, link.wait(_patiently(stream, lambda: stream.open(create)))


async def _patiently(stream: Stream, attempt: Callable[[], Awaitable[T]]) -> T:
    deadline_s = time.monotonic() + stream.patience_s
    while True:
        try:
            return await attempt()
        except NATS_ERRORS as error:
            if time.monotonic() > deadline_s:
                raise JournalError(f"NATS cannot be used: {cause_of(error)}") from None
        await asyncio.sleep(RETRY_S)


def _opening(stream: Stream) -> tuple[int, int, bytes]:
    """The sequence, kind and body of the oldest message."""
    sequence, message = stream.link.wait(stream.fetch_written(1))[0]
    return sequence, *frames.unpack(sequence, message)


async def _state_after(stream: Stream, last: int) -> Recovery:
    follower = Follower(stream)
    while follower.recovery.end <= last:
        if not await _patiently(stream, follower.step) and follower.recovery.end <= last:
            await stream.link.call(stream.fetch_written(follower.recovery.end))  # a replica that lags has answered
    return follower.recovery


def _sent_positions(state: VenueState) -> Iterator[int]:
    return chain(*(session.history.positions for session in state.sessions.values()))


def _copy(batches: Iterable[tuple[int, bytes]], append: Callable[[bytes], int], state: VenueState) -> int:
    """Leaves `state` with the new positions. One whose batch was no longer kept becomes zero, which holds nothing."""
    histories = [session.history.positions for session in state.sessions.values()]
    moved, count = dict.fromkeys(chain(*histories, state.trades.positions()), 0), 0
    for position, payload in batches:
        new_position = append(payload)
        count += 1
        if position in moved:
            moved[position] = new_position
    state.trades.move(moved)
    for positions in histories:
        for index, position in enumerate(positions):
            positions[index] = moved[position]
    return count
