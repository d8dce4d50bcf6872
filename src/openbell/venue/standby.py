"""A replica's life: follow the stream, lead when the lease is free, and follow again if it is lost."""

import asyncio
import gc
import time
from contextlib import closing, suppress

import structlog

from openbell.config.tables import Config
from openbell.journal.jetstream import frames
from openbell.journal.jetstream.bookmark import PATTERN, Bookmark
from openbell.journal.jetstream.follower import Follower
from openbell.journal.jetstream.journal import StreamJournal
from openbell.journal.jetstream.lease import Lease
from openbell.journal.jetstream.link import NATS_ERRORS, RETRY_S, Link
from openbell.journal.jetstream.snapshots import SharedSnapshots, SnapshotStore
from openbell.journal.jetstream.stream import Stream, StreamError
from openbell.journal.jetstream.writer import Writer
from openbell.journal.recovery import Recovery
from openbell.journal.segments import JournalError, list_segments
from openbell.venue.preflight import check_leading, needed_ports
from openbell.venue.process import Process
from openbell.venue.replica_status import ReplicaStatus
from openbell.venue.wiring import Venue

log = structlog.get_logger()

POLL_S = 0.05  # how far an idle standby may trail the leader
RECONNECT_S = 0.1
INSPECT_S = 1.0


async def run_replica(config: Config, process: Process, accept_changed_replay: bool) -> str:
    """Returns why the venue failed, if it did."""
    check_leading(config)
    path = config.data_dir / PATTERN.format(config.journal.stream)
    with closing(Bookmark(path)) as bookmark, closing(Link(config.journal)) as link:
        return await Replica(config, process, Stream(link, bookmark), accept_changed_replay).run()


class Replica:
    def __init__(self, config: Config, process: Process, stream: Stream, accept_changed_replay: bool) -> None:
        self._config = config
        self._process = process
        self._stream = stream
        self._link = stream.link
        self._accept_changed_replay = accept_changed_replay
        self._status = ReplicaStatus(stream, lambda: process.failure)
        self._ports = list(needed_ports(config))
        self._has_opened = False
        self._is_open = False  # this term's lease, on the present connection

    async def run(self) -> str:
        inspector = asyncio.create_task(self._inspect())
        try:
            while not self._process.stopping.is_set():
                lease = self._status.lease = Lease(self._link, [port.address for port in self._ports])
                try:
                    await self._serve_a_term(lease)
                finally:
                    await self._link.call(lease.release())
                gc.unfreeze()  # the last term's venue is garbage now
        finally:
            inspector.cancel()
        return self._process.failure

    async def _inspect(self) -> None:
        """Neither an idle leader nor an idle standby would otherwise notice what becomes of the stream or a port."""
        link = self._link
        try:
            while True:
                await asyncio.sleep(INSPECT_S)
                with suppress(*NATS_ERRORS):
                    if self._has_opened:
                        await link.call(self._stream.inspect())
                    if self._is_open:
                        self._note_port_fault(await link.call(self._port_fault(self._status.lease)))
        except Exception as error:
            self._process.fail("the journal cannot be used", error)

    def _note_port_fault(self, fault: str) -> None:
        if fault and not self._status.port_fault:
            log.error("a take-over would fail", why=fault)
        self._status.port_fault = fault

    async def _port_fault(self, lease: Lease) -> str:
        for port in self._ports:
            # The second try is for a leader that has let go of both the port and the lease meanwhile.
            if port.fault() and not await lease.is_bound_by_holder(port.address) and (fault := port.fault()):
                return fault
        return ""

    async def _serve_a_term(self, lease: Lease) -> None:
        follower = Follower(self._stream, self._accept_changed_replay)
        self._status.position, self._status.is_leader = lambda: follower.recovery.end, False
        try:
            async with self._process.serving(self._process.site.for_standby(self._status)):
                writer = await self._fence(follower, lease) if await self._stand_by(follower, lease) else None
        except StreamError as error:
            log.warning("could not take over", why=str(error))
            return
        if writer is not None:
            await self._lead(follower.recovery, writer, lease)

    async def _stand_by(self, follower: Follower, lease: Lease) -> bool:
        """Returns True with the lease, or False when told to stop."""
        link, announced = self._link, ""
        while not self._process.stopping.is_set():
            try:
                await link.call(self._open(lease))
                # The lease comes first, so that its term runs out while the stream is electing a leader.
                is_free = await link.call(lease.is_free())
                began_s = time.monotonic()
                while (is_behind := await follower.step()) and time.monotonic() - began_s < POLL_S:
                    pass
                self._status.is_following = True
                if is_free and not is_behind:
                    await self._take(follower, lease)
                    return True
            except NATS_ERRORS as error:
                self._status.is_following = False
                link.complain(error)
                await asyncio.sleep(RECONNECT_S)
                continue
            if lease.holder != announced:
                announced = lease.holder
                log.info("standing by", leader=announced, position=follower.recovery.end, http=self._process.http)
            await asyncio.sleep(0 if is_behind else POLL_S)
        return False

    async def _open(self, lease: Lease) -> None:
        link, client = self._link, self._link.client
        if not client.is_connected:
            lease.note_silence()
            try:
                await link.connect()
            finally:
                self._is_open &= link.client is client
        if self._is_open:
            return
        if not await self._stream.open() and list_segments(self._config.data_dir):
            raise JournalError(
                f"{self._config.data_dir} holds a file journal and the stream {self._stream.name} is empty. "
                "Run `openbell journal import` to go on from the files, or move them aside to start afresh"
            )
        await SnapshotStore(self._stream).inspect()
        await lease.open()
        if not self._has_opened and (fault := await self._port_fault(lease)):
            raise OSError(fault)
        self._has_opened = self._is_open = True

    async def _take(self, follower: Follower, lease: Lease) -> None:
        await follower.check_stream()
        self._is_open = False  # if the take fails, the bucket may have gone
        await self._link.call(lease.take())
        self._status.port_fault = ""

    async def _fence(self, follower: Follower, lease: Lease) -> Writer:
        """The marker is only taken straight after the last message, so it also proves that we have read them all."""
        self._status.is_following = False
        deadline_s = time.monotonic() + self._stream.patience_s
        while True:
            writer = Writer(self._stream, follower.recovery.end, lease.check)
            try:
                await self._link.call(writer.put(frames.TAKE_OVER))
                return writer
            except StreamError:
                if lease.lost or time.monotonic() > deadline_s:
                    raise
            try:
                while await follower.step():
                    pass
            except NATS_ERRORS:
                await asyncio.sleep(RETRY_S)

    async def _lead(self, recovery: Recovery, writer: Writer, lease: Lease) -> None:
        config, status = self._config, self._status
        log.info(
            "taking over", name=lease.holder, position=writer.end, live_orders=recovery.state.engine.context.live_orders
        )
        for warning in recovery.warnings:
            log.warning(warning)
            recovery.replayed_commands = config.journal.snapshot_every  # a snapshot now, or a new standby would object
        journal = StreamJournal(self._stream, writer, lease)
        venue = Venue(config, recovery, journal, SharedSnapshots(config, self._stream, journal.close))
        status.position, status.is_leader = lambda: journal.end, True
        status.take_overs += 1
        watcher = asyncio.create_task(_watch(venue, lease))
        try:
            await self._process.run(venue, self._process.site.for_leader(venue, status), StreamError)
        finally:
            watcher.cancel()
        if isinstance(venue.error, StreamError):
            status.step_downs += 1
            log.warning("stepped down", why=str(venue.error))


async def _watch(venue: Venue, lease: Lease) -> None:
    """An idle leader has no append to tell it that the lease has gone."""
    while not lease.lost:
        if venue.ready:
            lease.pulse()
        await asyncio.sleep(RETRY_S)
    if not lease.is_released:
        venue.sequencer.close()
        venue.fail("this process no longer leads", StreamError(lease.lost))
