"""A file of history as rows, a block at a time. Its content tells its format, and its name may tell the rest."""

import codecs
import io
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from hashlib import sha256
from pathlib import Path

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.capture import is_capture
from openbell.replay import itch, lobster
from openbell.replay.captures import CaptureReader
from openbell.replay.dates import date_in, is_in_range, midnight_ns
from openbell.replay.sink import HistoryError, Sink, is_ticker
from openbell.replay.unpacking import BLOCK_BYTES, INSTALL_EXTRA, Unpacked
from openbell.venue.day.schedule import new_york_date

_FORMATS = "a LOBSTER message file, an ITCH 5.0 file, a capture of ITCH or PITCH, or a Databento DBN file"
_EVENING_NS = 5 * 3600 * SECOND_NS  # a Databento day starts at midnight UTC, on New York's evening before


@dataclass(frozen=True)
class Choices:
    """What the user said of the file."""

    symbols: tuple[str, ...] = ()
    day: date | None = None
    port: int = 0


class History:
    """Raises HistoryError if the file cannot be started on. A fault further in ends it, and is kept in `damage`."""

    def __init__(self, path: Path, choices: Choices) -> None:
        self.name = path.name
        self.format = ""
        self.day = date.min  # this and the format are known once a row has been read
        self.damage = ""
        self.is_read = False
        self._choices = choices
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise HistoryError(f"cannot be read: {error.strerror}") from None
        try:
            self._size = os.fstat(self._file.fileno()).st_size if self._file.seekable() else 0
            self._unpacked = Unpacked(self._file)
            self._source: io.BufferedReader = io.BufferedReader(self._unpacked, BLOCK_BYTES)
            head = self._source.peek(BLOCK_BYTES)
            self.sink = Sink(list(choices.symbols))
            self._steps = self._start(head)
        except BaseException:
            self.close()
            raise
        self._head_digest = sha256(head[:4096]).hexdigest()[:16]

    def close(self) -> None:
        self._file.close()

    def identity(self) -> str:
        return f"{self._head_digest} {self.day} {self._choices.port} {','.join(self._named)}"

    def share_read(self) -> float:
        return 1.0 if self.is_read and not self.damage else self._file.tell() / self._size if self._size else 0.0

    def read(self) -> bytes:
        """The rows of one more block. It may have none, if all of it is about other stocks."""
        try:
            next(self._steps)
        except StopIteration:
            self.is_read, self.damage = True, self._unpacked.fault
        except HistoryError as error:
            is_cut = self._unpacked.fault and not self._source.peek(1)
            self.is_read, self.damage = True, f"{error}; {self._unpacked.fault}" if is_cut else str(error)
        return self.sink.rows.take()

    def _start(self, head: bytes) -> Iterator[None]:
        self._named = self._choices.symbols
        if not head:
            raise HistoryError(self._unpacked.fault or "the file is empty")
        if is_capture(head):
            return CaptureReader(self._source, self.sink, self._choices.port, self._date_capture).steps()
        if self._choices.port:
            raise HistoryError("--port is for packet captures, and this is not one")
        if head.startswith(b"DBN"):
            return self._start_databento()
        if itch.is_day_file(head):
            self._set_day("ITCH 5.0", None)
            return _feed(self._blocks(), itch.ItchReader(self.sink).feed)
        encoding = _encoding_of(head)
        text = head.decode(encoding, "replace")
        if "ts_event" in text[:400]:
            raise HistoryError("this is Databento's CSV or JSON; download it in the DBN encoding")
        if not lobster.looks_like(text):
            raise HistoryError(f"this is not {_FORMATS}")
        self._named = (self._lobster_symbol(),)
        self._set_day("LOBSTER", None)
        return _feed(self._lines(encoding), lobster.LobsterReader(self.sink, self.sink.stock(self._named[0])).feed)

    def _start_databento(self) -> Iterator[None]:
        try:
            from openbell.replay.databento import DatabentoReader
        except ImportError:
            raise HistoryError(f"this is a Databento file; {INSTALL_EXTRA}") from None
        if self._choices.day:
            raise HistoryError("a Databento file has its own dates, so leave out --date")
        return DatabentoReader(self._source, self.sink, self._date_databento).steps()

    def _lobster_symbol(self) -> str:
        symbols = self._choices.symbols
        if len(symbols) > 1:
            raise HistoryError("a LOBSTER file has one stock, so give --symbol once")
        found = re.match(r"(.+?)_\d{4}-\d\d-\d\d", self._unpacked.inner_name or self.name)
        if not symbols and not (found and is_ticker(found[1].upper())):
            also = "" if self._choices.day or date_in(self.name) else ", and its day with --date YYYY-MM-DD"
            raise HistoryError(f"neither the file nor its name tells the stock; give it with --symbol{also}")
        return symbols[0] if symbols or not found else found[1].upper()

    def _date_capture(self, protocol: str, captured_ns: int) -> None:
        self._set_day(f"{protocol} capture", _day_of(captured_ns))

    def _date_databento(self, first_ns: int) -> None:
        day = _day_of(first_ns + _EVENING_NS)
        if day is None:
            raise ValueError("its time is before the year 2000")
        self._set_day("Databento MBO", day)

    def _set_day(self, format_name: str, own: date | None) -> None:
        day = self._choices.day or own or date_in(self._unpacked.inner_name) or date_in(self.name)
        if day is None:
            raise HistoryError("neither the file nor its name tells the day; give it with --date YYYY-MM-DD")
        self.format, self.day, self.sink.midnight_ns = format_name, day, midnight_ns(day)

    def _blocks(self) -> Iterator[bytes]:
        return iter(lambda: self._source.read(BLOCK_BYTES), b"")

    def _lines(self, encoding: str) -> Iterator[bytes]:
        """As UTF-8 with line feeds, however it was saved."""
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
        return filter(None, (decoder.decode(block).encode() for block in self._blocks()))


def _feed(blocks: Iterator[bytes], take: Callable[[bytes], None]) -> Iterator[None]:
    for block in blocks:
        take(block)
        yield
    take(b"")


def _day_of(time_ns: int) -> date | None:
    return day if 0 <= time_ns < 1 << 62 and is_in_range(day := new_york_date(time_ns)) else None


def _encoding_of(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-16-le" if head[1:4:2] == b"\0\0" else "utf-16-be" if head[:4:2] == b"\0\0" else "utf-8-sig"
