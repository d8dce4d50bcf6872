"""Keeping an engine in step with a stream."""

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.journal.jetstream import frames
from openbell.journal.jetstream.snapshots import SnapshotStore
from openbell.journal.jetstream.stream import Stream
from openbell.journal.recovery import Recovery, replay
from openbell.journal.segments import JournalError
from openbell.journal.state import VenueState


class Follower:
    """For any loop but the link's. `recovery.end` is the next sequence to read, or zero before it has started."""

    def __init__(self, stream: Stream, accept_changed_replay: bool = False) -> None:
        self.recovery = Recovery(VenueState(Engine(FIRST_EDITION)), None, [])
        self._stream = stream
        self._accept_changed_replay = accept_changed_replay
        self._assembler = frames.Assembler()
        self._writer: bytes | None = None  # the last message's, if it was read

    async def step(self) -> bool:
        """Apply what one fetch brings. Returns False if that was nothing."""
        stream = self._stream
        if not self.recovery.end:
            await self._skip_to_snapshot(1)
        messages = await stream.link.call(stream.fetch(self.recovery.end))
        if messages and messages[0][0] > self.recovery.end:
            await self._skip_to_snapshot(messages[0][0])
            return True
        for sequence, message in messages:
            writer = frames.writer_of(sequence, message)
            if writer and writer != self._writer:
                await self._check_succession(sequence, message)
            self._apply(sequence, message)
            self._writer = writer
            if writer:
                stream.reached(sequence, writer)
            else:
                stream.note_stray(sequence)
        return bool(messages)

    async def check_stream(self) -> None:
        """Raises unless the stream's leader has the history that was applied here, and what comes next."""
        state = (await self._stream.link.call(self._stream.inspect())).state
        if state.first_seq > self.recovery.end:
            await self._skip_to_snapshot(state.first_seq)

    async def _check_succession(self, sequence: int, message: bytes) -> None:
        """Two histories must never be joined, as they would be if the stream were replaced between two fetches."""
        stream = self._stream
        if sequence > stream.bookmark.mark.sequence:
            await stream.link.call(stream.inspect())
        if self._writer is not None and not frames.unpack(sequence, message)[0] & frames.MARKERS:
            raise stream.not_ours(f"message {sequence} of the stream {stream.name} does not follow the one before it")

    async def _skip_to_snapshot(self, first_kept: int) -> None:
        stream = self._stream
        state, position = await SnapshotStore(stream).newest() or (VenueState(Engine(FIRST_EDITION)), 1)
        await stream.link.call(stream.inspect(position - 1))
        if position < first_kept:
            raise JournalError(
                f"the stream {stream.name} has nothing before message {first_kept}, "
                "and no sound snapshot after it. Restore it from a backup or an export"
            )
        self.recovery, self._assembler, self._writer = Recovery(state, None, [], position), frames.Assembler(), None

    def _apply(self, sequence: int, message: bytes) -> None:
        name, (kind, body) = self._stream.name, frames.unpack(sequence, message)
        if kind & frames.IMPORT:
            raise JournalError(
                f"the import into {name} has not finished; let it, or run `openbell journal import` again"
            )
        if batch := self._assembler.add(sequence, kind, body):
            self.recovery.batches += 1
            replay(self.recovery, *batch, f"the stream {name}", self._accept_changed_replay)
        self.recovery.end = sequence + 1
