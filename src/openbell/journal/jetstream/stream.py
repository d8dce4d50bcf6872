"""The JetStream stream that holds a journal. Coroutines here run on the link's thread."""

import asyncio
import json
import time
from collections.abc import Iterator

import structlog
from nats.aio.msg import Msg
from nats.js.api import DiscardPolicy, PeerInfo, StreamInfo
from nats.js.errors import APIError, NotFoundError

from openbell.journal.jetstream import frames, settings
from openbell.journal.jetstream.bookmark import Bookmark, Mark
from openbell.journal.jetstream.link import NATS_ERRORS, REQUEST_S, RETRY_S, Link, cause_of
from openbell.journal.segments import JournalError
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

# What one fetch brings at most, which bounds a reader's memory and how long a standby goes without looking up.
FETCH_MESSAGES = 256
FETCH_BYTES = 1 << 20
FETCH_S = 2 * REQUEST_S
ASK_AGAIN_S = 0.1
SILENT_PEER_NS, LAGGING_PEER_MESSAGES = 5 * 10**9, 1000
_END_OF_BATCH, _NO_MESSAGE = "204", "404"
_BAD_REPLICAS = 10074


class StreamError(OSError):
    """The stream belongs to another writer now, or has been out of reach for too long."""


class _MissingError(ConnectionError):
    """NATS lacks what it once had. A node that is starting, or has been cut off, can say so for a while."""


def _is_current(peer: PeerInfo) -> bool:
    """NATS's own `current` flickers while messages are in flight."""
    return not peer.offline and 0 < (peer.active or 0) < SILENT_PEER_NS and (peer.lag or 0) < LAGGING_PEER_MESSAGES


class Stream:
    def __init__(self, link: Link, bookmark: Bookmark | None = None) -> None:
        self.link = link
        self.name = link.config.stream
        self.subject = f"openbell.{self.name}.journal"
        self.patience_s = link.config.patience_ms / 1000
        self.bookmark = bookmark or Bookmark()
        self.unanswered = 0
        self.strays = 0
        self.current_replicas = 0
        self._created = ""
        self._written = 0  # a sequence that a snapshot shows was reached
        self._last_stray = 0
        self._stray_complaint = Occasionally()
        self._missing_since_s: float | None = None

    async def open(self, create: bool = True) -> int:
        """Returns the last sequence so far. A stream that this process has followed is never made afresh."""
        if not self.bookmark.mark.sequence and not self._written:
            try:
                await self.link.js.stream_info(self.name)
            except NotFoundError:
                if not create:
                    raise JournalError(f"journal.stream: there is no stream named {self.name}") from None
                await self._create()
        return (await self.inspect()).state.last_seq

    async def inspect(self, written: int = 0) -> StreamInfo:
        """Asks the stream's leader. Raises JournalError unless it is fit for use and has all that it is known to."""
        self._written = max(self._written, written)
        try:
            info = await self._inspect(self.bookmark.mark, self._written)
        except _MissingError as error:
            self._missing_since_s = self._missing_since_s or time.monotonic()
            if time.monotonic() - self._missing_since_s > self.patience_s:
                raise self.not_ours(str(error)) from None
            raise
        except NATS_ERRORS:
            self._missing_since_s = None
            raise
        self._missing_since_s = None
        return info

    async def _inspect(self, mark: Mark, written: int) -> StreamInfo:
        written = max(mark.sequence, written)
        try:
            info = await self.link.quick_js.stream_info(self.name)
        except NotFoundError:
            if not written:
                raise
            raise _MissingError(f"the stream {self.name} is gone, and it had {written} messages") from None
        settings.check_journal(info, self.link, self.subject)
        created, state = info.created.isoformat() if info.created else "", info.state
        if mark.sequence and state.first_seq <= mark.sequence <= state.last_seq:
            message = (await self.link.js.get_msg(self.name, mark.sequence)).data or b""
            if frames.writer_of(mark.sequence, message).hex() != mark.writer:
                raise self.not_ours(f"the stream {self.name} has been replaced: message {mark.sequence} has changed")
        elif mark.sequence and created != mark.created:
            what = f"the stream {self.name} has been replaced by one that was made at {created}"
            raise self.not_ours(what) if state.last_seq >= written else _MissingError(what)
        if state.last_seq < written:
            raise _MissingError(f"the stream {self.name} has gone back from message {written} to {state.last_seq}")
        self._created = created
        peers = info.cluster.replicas or [] if info.cluster else []
        self.current_replicas = 1 + sum(map(_is_current, peers))
        return info

    def not_ours(self, what: str) -> JournalError:
        """Going on would give out OrderIDs and sequence numbers again, and forget orders that were acknowledged."""
        if not self.bookmark.mark.sequence:
            afresh = f"delete the bucket {self.name}_snapshots"
        else:
            afresh = f"delete {self.bookmark.path}" if self.bookmark.path else "try again"
        return JournalError(f"{what}. Restore NATS's store; or, to go on with what it has now, {afresh}")

    def reached(self, sequence: int, writer: bytes) -> None:
        self.bookmark.move(Mark(sequence, writer.hex(), self._created))

    def note_stray(self, sequence: int) -> None:
        if sequence > self._last_stray:
            self._last_stray = sequence
            self.strays += 1
            if self._stray_complaint.due():
                log.warning("passed over a stray message", subject=self.subject, sequence=sequence)

    async def _create(self) -> None:
        try:
            await self.link.js.add_stream(
                name=self.name,
                subjects=[self.subject],
                num_replicas=self.link.config.replicas,
                discard=DiscardPolicy.NEW,
                deny_delete=True,
                allow_direct=True,
            )
        except APIError as error:
            if error.err_code == _BAD_REPLICAS:
                raise JournalError("journal.replicas: this NATS server is not in a cluster, so it must be 1") from None
            raise

    async def fetch(self, sequence: int) -> list[tuple[int, bytes]]:
        """Some messages from `sequence` on. Any replica may answer, so there can be more than it knows of.

        NATS goes on giving a lost replica its share of requests for a minute or more, so one that meets silence is
        soon made again, and the first whole answer is taken.
        """
        client, inbox = self.link.client, self.link.client.new_inbox()
        answers: dict[str, list[tuple[int, bytes]]] = {}
        first_whole = asyncio.Future[tuple[str, list[tuple[int, bytes]]]]()

        async def take(message: Msg) -> None:
            headers, answer = message.headers or {}, answers.setdefault(message.subject, [])
            if "Nats-Sequence" in headers:
                answer.append((int(headers["Nats-Sequence"]), message.data))
            elif not first_whole.done():
                first_whole.set_result((headers.get("Status", ""), answer))

        request = {"seq": sequence, "next_by_subj": self.subject, "batch": FETCH_MESSAGES, "max_bytes": FETCH_BYTES}
        subject, body = f"$JS.API.DIRECT.GET.{self.name}", json.dumps(request).encode()
        subscription = await client.subscribe(f"{inbox}.*", cb=take)
        try:
            for attempt in range(round(FETCH_S / ASK_AGAIN_S)):
                if not answers:
                    await client.publish(subject, body, f"{inbox}.{attempt}")
                if (await asyncio.wait([first_whole], timeout=ASK_AGAIN_S))[0]:
                    break
            else:
                raise TimeoutError
        finally:
            await subscription.unsubscribe()
        status, messages = first_whole.result()
        if status not in (_END_OF_BATCH, _NO_MESSAGE):
            raise ConnectionError(f"no replica of {self.name} can be read (status {status})")
        if messages and messages[-1][0] - messages[0][0] >= len(messages):
            raise ConnectionError(f"some messages of {self.name} after {messages[0][0]} did not arrive")
        return messages

    async def fetch_written(self, sequence: int) -> list[tuple[int, bytes]]:
        """The same, for a sequence that is known to be written."""
        deadline_s, cause = time.monotonic() + self.patience_s, "it is not there"
        while True:
            try:
                if messages := await self.fetch(sequence):
                    return messages
            except NATS_ERRORS as error:
                cause = cause_of(error)
            if time.monotonic() > deadline_s:
                raise StreamError(f"message {sequence} of {self.name} cannot be read: {cause}")
            await asyncio.sleep(RETRY_S)

    def batches(self, end: int, first: int = 1) -> Iterator[tuple[int, bytes]]:
        """Every batch that is still kept, up to `end`. For any thread but the link's."""
        sequence = first = max(first, 1)
        assembler = frames.Assembler()
        while sequence < end:
            messages = self.link.wait(self.fetch_written(sequence))
            if first < sequence < messages[0][0]:
                raise JournalError(f"{self.name} was trimmed while it was being read; try again")
            for at, message in messages:
                if at < end and (batch := assembler.add(at, *frames.unpack(at, message))):
                    yield batch
            sequence = messages[-1][0] + 1

    async def trim(self, first_kept: int) -> None:
        if first_kept > 1:
            await self.link.js.purge_stream(self.name, seq=first_kept)
