# mypyc: compile
"""Nasdaq TotalView-ITCH 5.0, from a day file or from MoldUDP64 packets."""

from typing import Final, final

from mypy_extensions import i64

from openbell.engine.replay import rows as row
from openbell.marketdata import mold
from openbell.marketdata.frame import be16, be32, be64, text_at
from openbell.replay.sink import UNWANTED, HistoryError, Sink

_READ: Final = {"A": 36, "F": 40, "U": 35, "D": 19, "X": 23, "E": 31, "C": 36, "P": 44, "Q": 40, "H": 25, "Y": 20}
_OTHERS: Final = {"S": 12, "R": 39, "h": 21, "W": 12, "V": 35, "K": 28, "J": 35, "L": 26, "B": 19, "I": 50, "N": 20}
_LENGTHS: Final = bytes([{**_READ, **_OTHERS, "O": 48}.get(chr(kind), 0) for kind in range(256)])
_MOST_BYTES: Final = 255  # of a type that a later version may add. The longest today has 50
_MAX_SPELLINGS: Final = 1 << 17


def looks_like(data: bytes, at: int) -> bool:
    """Whether a message starts here, with its length."""
    return len(data) > at + 2 and be16(data, at) == _LENGTHS[data[at + 2]] > 0


def is_day_file(head: bytes) -> bool:
    """Some programs write zero for each length. Such a file starts with a System Event."""
    return looks_like(head, 0) or head.startswith(b"\0\0S\0\0")


@final
class ItchReader:
    def __init__(self, sink: Sink) -> None:
        self._sink = sink
        self._stocks: dict[bytes, int] = {}  # by the symbol's eight bytes
        self._wanted = bytearray(1 << 16)  # by stock locate, which is all that most messages have
        self._rest = b""
        self._offset = 0

    def feed(self, block: bytes) -> None:
        """Some more of a day file. An empty block is its end."""
        data = self._rest + block
        at: i64 = 0
        try:
            while at + 2 < len(data):
                length: i64 = be16(data, at) or _LENGTHS[data[at + 2]]
                if length > _MOST_BYTES:
                    raise ValueError(f"no ITCH message has {length} bytes")
                if at + 2 + length > len(data):
                    break
                if length:
                    self._read(data, at + 2, length)
                at += 2 + length
            if not block and data[at:] not in (b"", b"\0\0"):
                raise ValueError("the file is truncated, part of the way through a message")
        except ValueError as error:
            raise HistoryError(f"offset {self._offset + at}: {error}") from None
        self._rest = data[at:]
        self._offset += at

    def read_packet(self, packet: bytes, skip: int) -> None:
        """One whose framing has been checked. Raises ValueError."""
        at: i64 = mold.HEADER_BYTES
        while at < len(packet):
            length: i64 = be16(packet, at)
            if skip > 0:
                skip -= 1
            elif length:
                self._read(packet, at + 2, length)
            at += 2 + length

    def _read(self, data: bytes, at: i64, length: i64) -> None:
        sink = self._sink
        kind: i64 = data[at]
        if length != _LENGTHS[kind]:
            if _LENGTHS[kind] or not chr(kind).isalpha() or kind > ord("z"):
                raise ValueError(f"ITCH 5.0 has no message of type {chr(kind)!a} with {length} bytes")
            sink.other_messages += 1
            return
        sink.move_to((be16(data, at + 5) << 32) + be32(data, at + 7))
        if kind == ord("A") or kind == ord("F"):
            side: i64 = data[at + 19]
            if side != ord("B") and side != ord("S"):
                raise ValueError(f"an order's side is {chr(side)!a}, and not B or S")
            if (stock := self._stock(data, at, 24)) != UNWANTED:
                side = row.BUY if side == ord("B") else row.SELL
                sink.put_priced(row.ADD, stock, be64(data, at + 11), side, be32(data, at + 20), be32(data, at + 32), 0)
        elif kind == ord("D") or kind == ord("U") or kind == ord("E") or kind == ord("X") or kind == ord("C"):
            if self._wanted[be16(data, at + 1)] or not sink.is_choosy:
                self._change(data, at, kind)
            else:
                sink.other_stocks += 1
        else:
            self._read_news(data, at, kind)

    def _change(self, data: bytes, at: i64, kind: i64) -> None:
        sink, order = self._sink, be64(data, at + 11)
        if kind == ord("D"):
            sink.put(row.DELETE, 0, order, 0, 0, 0, 0)
        elif kind == ord("U"):
            sink.put_priced(row.REPLACE, 0, order, 0, be32(data, at + 27), be32(data, at + 31), be64(data, at + 19))
        elif kind == ord("X") or (kind == ord("C") and data[at + 31] == ord("N")):  # a cross prints those shares
            sink.put(row.REDUCE, 0, order, 0, be32(data, at + 19), 0, 0)
        else:
            sink.put(row.EXECUTE, 0, order, 0, be32(data, at + 19), be32(data, at + 32) if kind == ord("C") else 0, 0)

    def _read_news(self, data: bytes, at: i64, kind: i64) -> None:
        sink = self._sink
        if kind == ord("P"):
            if (stock := self._stock(data, at, 24)) != UNWANTED:
                sink.put_priced(row.HIDDEN, stock, 0, 0, be32(data, at + 20), be32(data, at + 32), 0)
        elif kind == ord("Q"):
            if (stock := self._stock(data, at, 19)) != UNWANTED:
                sink.put_priced(row.CROSS, stock, 0, 0, be64(data, at + 11), be32(data, at + 27), 0)
        elif kind == ord("H"):
            if (stock := self._stock(data, at, 11)) != UNWANTED:
                sink.put(row.STATUS, stock, 0, 0, row.OFF if data[at + 19] == ord("T") else row.ON, 0, 0)
        elif kind == ord("Y"):
            if (stock := self._stock(data, at, 11)) != UNWANTED:
                sink.put(row.STATUS, stock, 0, 0, 0, 0, row.OFF if data[at + 19] == ord("0") else row.ON)
        elif kind != ord("R") or self._stock(data, at, 11) != UNWANTED:
            sink.other_messages += 1

    def _stock(self, data: bytes, at: i64, symbol_at: i64) -> int:
        spelling = data[at + symbol_at : at + symbol_at + 8]
        stock = self._stocks.get(spelling)
        if stock is None:
            stock = self._sink.stock(text_at(data, at + symbol_at, 8))
            if len(self._stocks) < _MAX_SPELLINGS:
                self._stocks[spelling] = stock
        if stock == UNWANTED:
            self._sink.other_stocks += 1
        else:
            self._wanted[be16(data, at + 1)] = 1
        return stock
