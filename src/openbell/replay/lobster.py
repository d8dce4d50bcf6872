# mypyc: compile
"""LOBSTER's message files. A line is seconds after midnight, type, order ID, shares, price in $0.0001, and side."""

import re
from decimal import Decimal
from typing import Final, final

from mypy_extensions import i64

from openbell.engine.replay import rows as row
from openbell.replay.sink import HistoryError, Sink

MAX_LINE_BYTES: Final = 1 << 16
MAX_TITLE_LINES: Final = 20
_COLUMNS: Final = ("time", "type", "order ID", "size", "price", "direction")
_HEADINGS: Final = ("time|sec", "type|event", "id|ref", "size|shares|q|vol", "price|px", "dir|side")
_UNNAMED: Final = ["0", "1", "2", "3", "4", "5"]  # the headings that pandas gives
_NUMBER: Final = re.compile(r"[-+]?[0-9]{1,20}(?:\.[0-9]{0,30})?")
_KINDS: Final = bytes([0, row.ADD, row.REDUCE, row.DELETE, row.EXECUTE, row.HIDDEN, row.CROSS])


def looks_like(text: str) -> bool:
    lines = [line for line in text.splitlines()[: 10 * MAX_TITLE_LINES] if line.strip()]
    return any(_is_data(_cells(line[:1000])) for line in lines[: MAX_TITLE_LINES + 1])


def _is_data(cells: list[str]) -> bool:
    """A line of numbers, sound or not, and so no title."""
    return len(cells) >= 4 and sum([cell.lstrip("+-")[:1].isdigit() for cell in cells]) >= 4


def _cells(line: str) -> list[str]:
    """A comma may be the decimal mark where something else parts the cells."""
    for delimiter in ";\t|":
        if line.count(delimiter) >= 3:
            return [cell.strip().strip("\"'").strip().replace(",", ".") for cell in line.split(delimiter)]
    return [cell.strip().strip("\"'").strip() for cell in (line.split(",") if "," in line else line.split())]


@final
class LobsterReader:
    """Lines as LOBSTER writes them are read where they lie. Others go a slow way, which forgives and explains."""

    def __init__(self, sink: Sink, stock: int) -> None:
        self._sink = sink
        self._stock = stock
        self._line = 0
        self._titles = 0
        self._has_rows = False
        self._is_numbered = False  # pandas and R write each row's number first, under an empty heading
        self._rest = b""
        self._at: i64 = 0
        self._is_plain = True

    def feed(self, block: bytes) -> None:
        """Its lines end in line feeds. An empty block is the end of the file."""
        data = self._rest + (block or b"\n")
        end: i64 = data.rfind(b"\n") + 1
        self._rest, self._at = data[end:], 0
        try:
            while self._at < end:
                self._line += 1
                self._read_line(data)
            if len(self._rest) > MAX_LINE_BYTES:
                self._line += 1
                raise ValueError(f"it is longer than {MAX_LINE_BYTES:,} bytes")
        except ValueError as error:
            raise HistoryError(f"line {self._line}: {error}") from None

    def _read_line(self, data: bytes) -> None:
        start: i64 = self._at
        self._is_plain = not self._is_numbered
        time_ns = self._time(data)
        self._is_plain = self._is_plain and time_ns != 0  # which may be a heading
        kind, order, shares, price = self._whole(data), self._whole(data), self._whole(data), self._whole(data)
        side = self._whole(data)
        # Later files have a seventh column, for the firm. More than that is some other file.
        if self._is_plain and data[self._at] == ord(",") and self._has_rows:
            while data[self._at] != ord("\n"):
                self._at += 1
        if self._is_plain and data[self._at] == ord("\n"):
            self._at += 1
            self._put(time_ns, kind, order, shares, price, side)
        else:
            self._at = data.index(b"\n", start) + 1
            self._read_text(data[start : self._at].decode("utf-8", "replace"))

    def _time(self, data: bytes) -> i64:
        start: i64 = self._at
        seconds = self._digits(data)
        self._is_plain = self._is_plain and self._at - start <= 6
        fraction: i64 = 0
        if data[self._at] == ord("."):
            start = self._at = self._at + 1
            fraction = self._digits(data)
            self._is_plain = self._is_plain and self._at - start <= 9
            for _ in range(9 - (self._at - start)):
                fraction *= 10
        return seconds * 1_000_000_000 + fraction if self._is_plain else 0

    def _whole(self, data: bytes) -> i64:
        if data[self._at] != ord(","):
            self._is_plain = False
            return 0
        is_negative = data[self._at + 1] == ord("-")
        self._at += 2 if is_negative else 1
        return -self._digits(data) if is_negative else self._digits(data)

    def _digits(self, data: bytes) -> i64:
        at: i64 = self._at
        value: i64 = 0
        byte: i64 = data[at]
        while ord("0") <= byte <= ord("9") and at - self._at < 18:
            value = value * 10 + byte - ord("0")
            at += 1
            byte = data[at]
        if at == self._at:
            self._is_plain = False
        self._at = at
        return value

    def _read_text(self, line: str) -> None:
        cells = _cells(line.strip("\ufeff\x1a\n "))
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            return
        if not self._has_rows and len(cells) >= 7 and not cells[0] and (cells[1:7] == _UNNAMED or not _is_data(cells)):
            self._is_numbered = True
        if self._is_numbered:
            cells = cells[1:] or [""]
        if not self._has_rows and (cells[:6] == _UNNAMED or not (_NUMBER.fullmatch(cells[0]) or _is_data(cells))):
            self._read_title(cells)
            return
        if not 6 <= len(cells) <= 7:
            hint = "; this may be the order book file, and not the message file" * (
                len(cells) % 4 == 0 and not self._has_rows
            )
            raise ValueError(f"it has {len(cells)} columns, and a message has six: {', '.join(_COLUMNS)}{hint}")
        values: list[int] = []
        for index, name in enumerate(_COLUMNS):
            if not _NUMBER.fullmatch(cells[index]):
                raise ValueError(f"the {name}, {cells[index][:40]!r}, is not a plain number")
            value = Decimal(cells[index]) * (1 if index else 10**9)
            # A size or a price with three decimals is more likely to have had its thousands parted.
            if index and (value != int(value) or cells[index][-4:-3] == "."):
                unit = "; prices are in ten-thousandths of a dollar" * (name == "price")
                raise ValueError(f"the {name}, {cells[index]}, is not a whole number{unit}")
            if abs(value) >= 1 << 62 or (not index and value < 0):
                raise ValueError(f"the {name}, {cells[index]}, is out of range")
            values.append(round(value))
        if "." in cells[4] and "." not in cells[3]:
            raise ValueError(f"the price, {cells[4]}, has decimals; prices are in ten-thousandths of a dollar")
        self._put(values[0], values[1], values[2], values[3], values[4], values[5])

    def _read_title(self, cells: list[str]) -> None:
        self._titles += 1
        if self._titles > MAX_TITLE_LINES:
            raise ValueError("no message has come yet")
        fits = [[bool(re.search(heading, cell, re.I)) for cell in cells] for heading in _HEADINGS]
        for index, fit in enumerate(fits if len(cells) >= 6 else []):
            if any(fit) and not fit[index]:
                raise ValueError(f"the columns have to be in this order: {', '.join(_COLUMNS)}")

    def _put(self, time_ns: i64, kind: i64, order: i64, shares: i64, price: i64, side: i64) -> None:
        sink = self._sink
        self._has_rows = True
        if not 1 <= kind <= 7:
            raise ValueError(f"the type, {kind}, is not between 1 and 7")
        if kind <= 4 and side != 1 and side != -1:
            raise ValueError(f"the direction, {side}, is neither 1 nor -1")
        sink.move_to(time_ns)
        if kind == 7:
            if not -1 <= price <= 1:
                raise ValueError(f"the price of a halt, {price}, is not -1, 0 or 1")
            sink.put(row.STATUS, self._stock, 0, 0, row.OFF if price == 1 else row.ON, 0, 0)
        elif kind == 1:
            sink.put_priced(row.ADD, self._stock, order, row.BUY if side > 0 else row.SELL, shares, price, 0)
        elif kind <= 4:
            sink.put(_KINDS[kind], 0, order, 0, shares, price, 0)
        else:
            sink.put_priced(_KINDS[kind], self._stock, 0, 0, shares, price if shares else 0, 0)
