"""The rows that have been read and not yet played, and how far through the file that is."""

import time
from bisect import bisect_left
from zlib import crc32

import structlog

from openbell.engine.replay.rows import ROW_BYTES
from openbell.replay.history import History
from openbell.replay.sink import HistoryError

log = structlog.get_logger()

LINE_S = 10.0  # between lines of the log that tell of progress


class Cursor:
    def __init__(self, history: History) -> None:
        self.history = history
        self.passed = 0
        self.checksum = 0
        self._rows = b""
        self._at = 0
        self._shares = (0.0, 0.0)  # of the file, before and after the block in hand

    def read_first(self) -> None:
        """Raises HistoryError if there is nothing to play, or the first block is damaged."""
        history, line_due_s = self.history, time.monotonic() + LINE_S
        while not self.count() and not history.is_read:
            self.read()
            if time.monotonic() >= line_due_s:
                line_due_s += LINE_S
                log.info("looking for the first row", percent=round(100 * history.share_read()))
        if history.damage:
            raise HistoryError(history.damage)
        if not self.count():
            about = f" for {', '.join(history.sink.symbols)}" if history.sink.is_choosy else ""
            about = about or " for a symbol that could be a stock's" * bool(history.sink.other_stocks)
            raise HistoryError(f"it has no orders or trades{about}")

    def read(self) -> None:
        """The next block, once this one has been passed."""
        self._rows, self._at = self.history.read(), 0
        self._shares = (self._shares[1], self.history.share_read())

    def count(self) -> int:
        return len(self._rows) // ROW_BYTES - self._at

    def is_at_end(self) -> bool:
        return self.history.is_read and not self.count()

    def time_ns(self, ahead: int = 0) -> int:
        start = (self._at + ahead) * ROW_BYTES
        return int.from_bytes(self._rows[start : start + 8], "little")

    def rows_before(self, time_ns: int, most: int) -> bytes:
        count = bisect_left(range(min(self.count(), most)), time_ns, key=self.time_ns)
        return self._next(count)

    def skip(self, count: int) -> None:
        self.checksum = crc32(self._next(count), self.checksum)
        self._at += count
        self.passed += count

    def _next(self, count: int) -> bytes:
        return self._rows[self._at * ROW_BYTES : (self._at + count) * ROW_BYTES]

    def progress(self) -> float:
        before, after = self._shares
        return before + (after - before) * self._at * ROW_BYTES / len(self._rows) if self._rows else after
