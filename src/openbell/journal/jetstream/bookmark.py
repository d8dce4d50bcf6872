"""Which journal a process follows, and how far it has got: the last message that it wrote or applied.

A writer's name is drawn at random for each take-over, so a stream that has the same writer's message at the same
sequence has the same history up to there. That holds for a stream of any release, and for a copy of one.
"""

import os
from pathlib import Path

import structlog
from msgspec import DecodeError, Struct, json

from openbell.journal.segments import JournalError
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

PATTERN = "stream-{}.json"
_SIZE = 128  # always the same and within one sector, so that the file is overwritten whole and needs no new space


class Mark(Struct, frozen=True):
    sequence: int = 0
    writer: str = ""
    created: str = ""  # when NATS made the stream, which has to do once the message is trimmed


class Bookmark:
    """With no path it is kept only in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.mark = Mark()
        self._descriptor = None
        self._complaint = Occasionally()
        if path is not None:
            self.mark = _read(path)
            self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o600)

    def move(self, mark: Mark) -> None:
        """Never backwards. The first mark is synced, and the others reach the disk in the system's own time."""
        if mark.sequence < self.mark.sequence or mark == self.mark:
            return
        before, self.mark = self.mark, mark
        if self._descriptor is None:
            return
        try:
            os.pwrite(self._descriptor, json.encode(mark).ljust(_SIZE - 1) + b"\n", 0)
            if not before.sequence:
                os.fsync(self._descriptor)
        except OSError as error:
            if self._complaint.due():
                log.warning("the place in the stream could not be saved", path=str(self.path), cause=error.strerror)

    def close(self) -> None:
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)


def _read(path: Path) -> Mark:
    try:
        return json.decode(path.read_bytes() or b"{}", type=Mark)
    except FileNotFoundError:
        return Mark()
    except (DecodeError, UnicodeDecodeError):
        raise JournalError(f"{path} is damaged; delete it to go on with the stream as it is") from None
