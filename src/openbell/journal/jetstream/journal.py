"""A leader's journal: the file journal's interface, on a stream."""

from collections.abc import Iterator

from openbell.journal.jetstream import frames
from openbell.journal.jetstream.lease import Lease
from openbell.journal.jetstream.stream import Stream, StreamError
from openbell.journal.jetstream.writer import Writer
from openbell.journal.segments import JournalError


class StreamJournal:
    def __init__(self, stream: Stream, writer: Writer, lease: Lease) -> None:
        self.end = writer.end
        self._stream = stream
        self._writer = writer
        self._lease = lease
        self._read_ahead: dict[int, bytes] = {}  # one fetch's batches, since a resend reads on from where it is

    def append(self, payload: bytes) -> int:
        """Returns the batch's position once a quorum has it, and while the lease holds."""
        position = self._stream.link.wait(self._append(payload))
        self.end = self._writer.end
        return position

    async def _append(self, payload: bytes) -> int:
        try:
            position = await self._writer.append(payload)
        except StreamError as error:
            self._lease.give_up(str(error))
            raise
        await self._lease.confirm()
        return position

    def read(self, position: int) -> bytes:
        if position not in self._read_ahead:
            try:
                self._read_ahead = self._stream.link.wait(self._batches_from(position))
            except StreamError as error:
                # Otherwise a caller could take the batch for lost, and journal that.
                self._lease.give_up(str(error))
                raise
        return self._read_ahead[position]

    async def _batches_from(self, position: int) -> dict[int, bytes]:
        batches: dict[int, bytes] = {}
        sequence, assembler = position, frames.Assembler()
        while not batches:
            messages = await self._stream.fetch_written(max(sequence, 1))
            if messages[0][0] != sequence:
                raise JournalError(f"position {position} is no longer in the stream {self._stream.name}")
            batches.update(filter(None, (assembler.add(at, *frames.unpack(at, message)) for at, message in messages)))
            sequence = messages[-1][0] + 1
        return batches

    def payloads(self) -> Iterator[bytes]:
        """Every batch that is still kept. Another thread may use it."""
        return (payload for _, payload in self._stream.batches(self.end))

    def between(self, first: int, last: int) -> Iterator[bytes]:
        for position, payload in self._stream.batches(self.end, first):
            if position > last:
                return
            yield payload

    def first_kept(self) -> int:
        return 0

    def roll(self) -> None:
        """A stream has no segments."""

    def close(self) -> None:
        self._stream.link.wait(self._lease.release())
