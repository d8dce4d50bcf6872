"""Snapshots in JetStream's object store, and trimming the stream behind them."""

import asyncio
import io
import shutil
from bisect import bisect_right
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import structlog
from nats.js.api import ObjectInfo, ObjectMeta, ObjectMetaOptions
from nats.js.errors import DigestMismatchError, NotFoundError
from nats.js.object_store import ObjectStore

from openbell.config.tables import Config
from openbell.journal.jetstream import settings
from openbell.journal.jetstream.link import NATS_ERRORS, REQUEST_S, cause_of
from openbell.journal.jetstream.stream import Stream
from openbell.journal.segments import JournalError
from openbell.journal.sessions import RESET_ORDERED, SessionState
from openbell.journal.snapshots import KEPT, BackgroundSnapshots, decode_snapshot, list_snapshots
from openbell.journal.state import VenueState

log = structlog.get_logger()

FOLDER = "outgoing-snapshots"
SLOWEST_BYTES_PER_S = 2 << 20  # the client would wait for ever on a download that has stopped


def _position(name: str) -> int:
    return int(name.removeprefix("snapshot-").removesuffix(".snap"))


class SnapshotStore:
    """Its coroutines run on the link's thread."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._name = f"{stream.name}_snapshots"

    async def _bucket(self) -> ObjectStore:
        link = self._stream.link
        try:
            return await link.js.object_store(self._name)
        except NotFoundError:
            return await link.js.create_object_store(self._name, replicas=link.config.replicas)

    async def inspect(self) -> None:
        """Raises JournalError if the bucket could lose a snapshot."""
        link = self._stream.link
        with suppress(NotFoundError):
            settings.check_snapshots((await link.js.stream_info(f"OBJ_{self._name}")).config, link)

    async def listed(self) -> list[ObjectInfo]:
        """Newest first."""
        bucket = await self._bucket()
        if not (await bucket.status()).stream_info.state.messages:
            return []
        objects = await asyncio.wait_for(bucket.list(), 2 * REQUEST_S)
        return sorted((info for info in objects if not info.deleted), key=lambda info: info.name, reverse=True)

    async def download(self, info: ObjectInfo) -> bytes:
        data = io.BytesIO()
        async with asyncio.timeout(2 * REQUEST_S + (info.size or 0) / SLOWEST_BYTES_PER_S):
            try:
                await (await self._bucket()).get(info.name, data)
            except DigestMismatchError:
                return b""
        return data.getvalue()

    async def upload(self, path: Path) -> None:
        meta = ObjectMeta(options=ObjectMetaOptions(max_chunk_size=self._stream.link.part_bytes() // 4))
        with path.open("rb") as file:
            await (await self._bucket()).put(path.name, file, meta)

    async def prune(self) -> int:
        """Returns the position of the oldest snapshot that is left."""
        objects = await self.listed()
        for info in objects[KEPT:]:
            await (await self._bucket()).delete(info.name)
        return min((_position(info.name) for info in objects[:KEPT]), default=0)

    async def newest(self) -> tuple[VenueState, int] | None:
        """For any loop but the link's. An older snapshot stands in for one that is damaged."""
        link = self._stream.link
        for info in await link.call(self.listed()):
            try:
                return decode_snapshot(await link.call(self.download(info)), f"{info.name} in {self._name}")
            except JournalError as error:
                log.warning(str(error))
        return None


def first_needed(state: VenueState, position: int, resets_daily: bool) -> int:
    """The oldest position that a resend may yet read."""
    stale_days = range(1, state.engine.context.day) if resets_daily else ()
    firsts = (_first_needed_by(s, s.day == RESET_ORDERED or s.day in stale_days) for s in state.sessions.values())
    return min((first for first in firsts if first is not None), default=position)


def _first_needed_by(session: SessionState, is_due_a_reset: bool) -> int | None:
    """After a reset only the reports that were waiting for the client are sent again."""
    history = session.history
    if not history.positions or (is_due_a_reset and not session.waiting_from):
        return None
    return history.positions[
        max(bisect_right(history.first_seqs, session.waiting_from) - 1, 0) if is_due_a_reset else 0
    ]


class SharedSnapshots(BackgroundSnapshots):
    """Each is written to a file as ever, and then moved to the object store."""

    def __init__(self, config: Config, stream: Stream, hand_over: Callable[[], None]) -> None:
        super().__init__(config.data_dir / FOLDER)
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(0o700)
        self._config = config
        self._stream = stream
        self._store = SnapshotStore(stream)
        self._hand_over = hand_over
        self._first_needed = 0
        self._sharing: Future[bool] | None = None

    def start(self, state: VenueState, position: int) -> None:
        if self._config.journal.trim:
            self._first_needed = first_needed(state, position, self._config.venue.schedule == "us")
        super().start(state, position)

    def is_running(self) -> bool:
        if self._sharing is not None and self._sharing.done():
            is_shared, self._sharing = self._sharing.result(), None
            self.written += is_shared
            self.failed += not is_shared
        return super().is_running() or self._sharing is not None

    def write_last(self, state: VenueState, position: int) -> None:
        self._hand_over()  # a standby need not wait for this
        super().write_last(state, position)
        self._stream.link.wait(self._share(0))

    def abandon(self) -> None:
        super().abandon()
        if self._sharing is not None and not self._sharing.done():
            self._sharing.cancel()
        self._sharing = None

    def _succeeded(self) -> None:
        self._sharing = self._stream.link.start(self._share(self._first_needed))

    async def _share(self, first_needed: int) -> bool:
        path = list_snapshots(self._folder)[0]
        try:
            await self._store.upload(path)
            # One message before the snapshot is left, so that a standby which has fallen behind can tell.
            first_kept = min(await self._store.prune() - 1, first_needed)
            await self._stream.trim(first_kept)
        except (*NATS_ERRORS, OSError) as error:
            log.error("snapshot failed; the journal still has everything", cause=cause_of(error))
            return False
        path.unlink(missing_ok=True)
        log.info("snapshot stored", name=path.name, trimmed_to=first_kept)
        return True
