"""Appending to a stream. Coroutines here run on the link's thread."""

import asyncio
import secrets
import time
from collections.abc import Callable

from nats.js.errors import APIError

from openbell.journal.jetstream import frames
from openbell.journal.jetstream.link import NATS_ERRORS, RETRY_S, cause_of
from openbell.journal.jetstream.stream import Stream, StreamError


class StrayError(StreamError):
    """A stray message has the place that was to be written."""


class Writer:
    """Appends to a stream for as long as no other writer does. `check` raises to call an append off."""

    def __init__(self, stream: Stream, end: int, check: Callable[[], None] = lambda: None) -> None:
        self.end = end
        self._stream = stream
        self._check = check
        self._id = secrets.token_bytes(8)

    async def append(self, payload: bytes) -> int:
        """After a stray message it writes a marker, and the batch again from its start."""
        deadline_s, is_after_stray = time.monotonic() + self._stream.patience_s, False
        while True:
            try:
                if is_after_stray:
                    await self.put(frames.TAKE_OVER)
                position = self.end
                for kind, body in frames.parts(payload, self._stream.link.part_bytes()):
                    await self.put(kind, body)
                return position
            except StrayError:
                if time.monotonic() > deadline_s:
                    raise
                self.end, is_after_stray = self.end + 1, True

    async def put(self, kind: int, body: bytes = b"") -> None:
        """Sending again is safe, since every copy asks for the same place and only one can have it."""
        stream, message = self._stream, frames.pack(kind, self.end, self._id, body)
        headers = {"Nats-Expected-Last-Sequence": str(self.end - 1)}
        deadline_s = time.monotonic() + stream.patience_s
        while True:
            self._check()
            try:
                if (await stream.link.js.publish(stream.subject, message, headers=headers)).seq == self.end:
                    break
                raise self._overtaken()
            except NATS_ERRORS as error:
                stream.unanswered += not isinstance(error, APIError)
                if await self._is_stored(message):
                    break
                if time.monotonic() > deadline_s:
                    raise StreamError(
                        f"{stream.name} took nothing for journal.patience_ms: {cause_of(error)}"
                    ) from None
            await asyncio.sleep(RETRY_S)
        stream.reached(self.end, self._id)
        self.end += 1

    async def _is_stored(self, message: bytes) -> bool:
        """False if the next place is empty or cannot be read. Raises if something else is in it."""
        stream = self._stream
        try:
            found = (await stream.link.js.get_msg(stream.name, self.end)).data or b""
            if found == message:
                return True
            if frames.writer_of(self.end, found):
                raise self._overtaken()
            await stream.inspect()  # the place after a stray is ours to take only in the stream that we have written
        except NATS_ERRORS:
            return False
        stream.note_stray(self.end)
        raise StrayError(f"stray messages keep coming to {stream.subject}")

    def _overtaken(self) -> StreamError:
        return StreamError(f"another process has written message {self.end} of {self._stream.name}")
