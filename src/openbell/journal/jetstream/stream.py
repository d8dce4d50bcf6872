"""The JetStream stream that holds a journal. Coroutines here run on the link's thread."""

import asyncio
import json
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from nats.aio.msg import Msg
from nats.js.api import DiscardPolicy, RetentionPolicy, StreamConfig
from nats.js.errors import APIError, NotFoundError

from openbell.journal.jetstream import frames
from openbell.journal.jetstream.link import NATS_ERRORS, REQUEST_S, RETRY_S, Link, cause_of
from openbell.journal.segments import JournalError

# What one fetch brings at most, which bounds a reader's memory and how long a standby goes without looking up.
FETCH_MESSAGES = 256
FETCH_BYTES = 1 << 20
FETCH_S = 2 * REQUEST_S
_END_OF_BATCH, _NO_MESSAGE = "204", "404"
_BAD_REPLICAS = 10074


class StreamError(OSError):
    """The stream belongs to another writer now, or has been out of reach for too long."""


class Stream:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.name = link.config.stream
        self.subject = f"openbell.{self.name}.journal"
        self.patience_s = link.config.patience_ms / 1000
        self.unanswered = 0

    async def open(self, create: bool = True) -> int:
        """Returns the last sequence so far."""
        try:
            info = await self.link.js.stream_info(self.name)
        except NotFoundError:
            if not create:
                raise JournalError(f"journal.stream: there is no stream named {self.name}") from None
            await self._create()
            info = await self.link.js.stream_info(self.name)
        self._check(info.config)
        return info.state.last_seq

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

    def _check(self, config: StreamConfig) -> None:
        """An operator may have made the stream, or edited it."""
        is_limited = max(config.max_msgs or 0, config.max_bytes or 0, config.max_msgs_per_subject) > 0
        for is_wrong, why in (
            (config.subjects != [self.subject], f"its one subject must be {self.subject}"),
            (config.retention != RetentionPolicy.LIMITS, "its retention must be by limits"),
            (config.max_age or (is_limited and config.discard != DiscardPolicy.NEW), "it discards old messages"),
            (not config.allow_direct, "it must allow direct gets"),
            ((config.num_replicas or 1) < self.link.config.replicas, "it has fewer replicas than journal.replicas"),
        ):
            if is_wrong:
                raise JournalError(f"journal.stream: {self.name} cannot hold a journal: {why}")

    async def fetch(self, sequence: int) -> list[tuple[int, bytes]]:
        """Some messages from `sequence` on. Any replica may answer, so there can be more than it knows of."""
        client, messages, status = self.link.client, [], asyncio.Future[str]()

        async def take(message: Msg) -> None:
            headers = message.headers or {}
            if "Status" not in headers:
                messages.append((int(headers["Nats-Sequence"]), message.data))
            elif not status.done():
                status.set_result(headers["Status"])

        request = {"seq": sequence, "next_by_subj": self.subject, "batch": FETCH_MESSAGES, "max_bytes": FETCH_BYTES}
        subscription = await client.subscribe(client.new_inbox(), cb=take)
        try:
            await client.publish(f"$JS.API.DIRECT.GET.{self.name}", json.dumps(request).encode(), subscription.subject)
            if await asyncio.wait_for(status, FETCH_S) not in (_END_OF_BATCH, _NO_MESSAGE):
                raise ConnectionError(f"no replica of {self.name} can be read (status {status.result()})")
        finally:
            await subscription.unsubscribe()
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

    def batches(self, end: int) -> Iterator[tuple[int, bytes]]:
        """Every batch that is still kept, up to `end`. For any thread but the link's."""
        sequence, assembler = 1, frames.Assembler()
        while sequence < end:
            messages = self.link.wait(self.fetch_written(sequence))
            if 1 < sequence < messages[0][0]:
                raise JournalError(f"{self.name} was trimmed while it was being read; try again")
            for at, message in messages:
                if at < end and (batch := assembler.add(at, *frames.unpack(at, message))):
                    yield batch
            sequence = messages[-1][0] + 1

    async def trim(self, first_kept: int) -> None:
        if first_kept > 1:
            await self.link.js.purge_stream(self.name, seq=first_kept)


class Writer:
    """Appends to a stream for as long as nobody else does. `check` raises to call an append off."""

    def __init__(self, stream: Stream, end: int, check: Callable[[], None] = lambda: None) -> None:
        self.end = end
        self._stream = stream
        self._check = check
        self._id = secrets.token_bytes(8)

    async def append(self, payload: bytes) -> int:
        position = self.end
        for kind, body in frames.parts(payload, self._stream.link.part_bytes()):
            await self.put(kind, body)
        return position

    async def put(self, kind: int, body: bytes = b"") -> None:
        """Sending again is safe, since every copy asks for the same place and only one can have it."""
        stream, message = self._stream, frames.pack(kind, self.end, self._id, body)
        headers = {"Nats-Expected-Last-Sequence": str(self.end - 1)}
        deadline_s = time.monotonic() + stream.patience_s
        while True:
            self._check()
            try:
                is_ours: bool | None = (
                    await stream.link.js.publish(stream.subject, message, headers=headers)
                ).seq == self.end
            except NATS_ERRORS as error:
                stream.unanswered += not isinstance(error, APIError)
                is_ours = await self._holds(message)
                if is_ours is None and time.monotonic() > deadline_s:
                    raise StreamError(
                        f"{stream.name} took nothing for journal.patience_ms: {cause_of(error)}"
                    ) from None
            if is_ours:
                self.end += 1
                return
            if is_ours is not None:
                raise StreamError(f"another process has written message {self.end} of {stream.name}")
            await asyncio.sleep(RETRY_S)

    async def _holds(self, message: bytes) -> bool | None:
        """Whether the next place holds this message, or None if it is empty or cannot be read."""
        with suppress(*NATS_ERRORS):
            return (await self._stream.link.js.get_msg(self._stream.name, self.end)).data == message
        return None
