"""Databento's DBN files of market by order, read with its own library.

One execution is three records there: a Trade, a Fill for each order that it met, and then the Cancel or Modify that
takes the shares off. Here the Fill is the execution, and only what no Fill accounts for is a hidden trade.
"""

import io
from collections.abc import Callable, Iterator
from typing import Any

import databento_dbn as dbn

from openbell.clock import LATEST, format_time, to_ns
from openbell.engine.replay import rows as row
from openbell.replay.sink import ID_MASK, UNWANTED, HistoryError, Sink
from openbell.replay.unpacking import BLOCK_BYTES

PRICE_UNITS = 100_000  # billionths of a dollar in one of ours
MAX_METADATA_BYTES = 1 << 28  # it has some 150 bytes for each symbol
_HEADER_BYTES, _MBO, _SYMBOL_MAPPING = 16, 0xA0, 0x16
_SHORTEST = {_MBO: 56, _SYMBOL_MAPPING: 80}
_SIDES = {"B": row.BUY, "A": row.SELL}
_SCATTER = 0x9E3779B97F4A7C15  # some venues number each stock's orders from one, so each stock's IDs are moved apart
_LATEST_NS = to_ns(LATEST.replace(year=LATEST.year - 1))


def _decode(decoder: dbn.DBNDecoder, data: bytes) -> Any:
    try:
        decoded = decoder.write_and_decode(data)
    except BaseException as error:  # some damage makes the library panic, which is no Exception
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise ValueError(str(error)[:200]) from None
    if not decoded:
        raise ValueError("the file is truncated")
    return decoded[0]


class DatabentoReader:
    def __init__(self, source: io.BufferedReader, sink: Sink, on_first: Callable[[int], None]) -> None:
        self._source, self._sink, self._on_first = source, sink, on_first
        self._symbols: dict[int, str] = {}  # by instrument ID
        self._stocks: dict[int, int] = {}
        self._records = self._offset = 0
        self._received_ns = 0
        self._trade = (0, 0, 0)  # the latest Trade's stock and price, and its shares that no Fill has yet claimed
        self._filled: dict[int, int] = {}  # by order: shares that a Fill took, and a Cancel is still to repeat

    def steps(self) -> Iterator[None]:
        decoder, rest = dbn.DBNDecoder(), b""
        try:
            self._read_metadata(_decode(decoder, self._metadata_bytes()))
        except ValueError as error:
            raise HistoryError(f"offset 0, in the metadata: {error}") from None
        try:
            while block := self._source.read(BLOCK_BYTES):
                rest = self._read_records(decoder, rest + block)
                yield
            if rest:
                raise ValueError("the file is truncated")
            self._end_trade()
        except ValueError as error:
            raise HistoryError(f"record {self._records + 1}, at offset {self._offset}: {error}") from None

    def _metadata_bytes(self) -> bytes:
        self._offset = 8 + int.from_bytes(self._source.peek(8)[4:8], "little")
        if self._offset > MAX_METADATA_BYTES:
            raise ValueError(f"it claims {self._offset:,} bytes")
        return self._source.read(self._offset)

    def _read_records(self, decoder: dbn.DBNDecoder, data: bytes) -> bytes:
        """Returns what is left. The library is given one record at a time, so that a fault's place is known."""
        at = 0
        while at < len(data) and at + (size := 4 * data[at]) <= len(data):
            kind = data[at + 1] if size else _MBO
            if size < _SHORTEST.get(kind, _HEADER_BYTES):
                raise ValueError(f"{size} bytes are too few for a record of its kind")
            if kind in _SHORTEST:
                self._read(_decode(decoder, data[at : at + size]))
            else:
                self._sink.other_messages += 1
            at, self._offset, self._records = at + size, self._offset + size, self._records + 1
        return data[at:]

    def _read_metadata(self, metadata: dbn.Metadata) -> None:
        if metadata.schema not in (None, dbn.Schema.MBO):
            raise HistoryError(f"its schema is {metadata.schema}, and a replay needs mbo")
        for symbol, intervals in metadata.mappings.items():
            for interval in intervals:
                if interval["symbol"].isdigit():
                    self._symbols[int(interval["symbol"])] = symbol

    def _read(self, record: dbn.DBNRecord) -> None:
        sink = self._sink
        if not isinstance(record, dbn.MBOMsg):
            if isinstance(record, dbn.SymbolMappingMsg):
                self._symbols[record.instrument_id] = record.stype_out_symbol
                self._stocks.pop(record.instrument_id, None)
            sink.other_messages += 1
            return
        action = str(record.action)
        if action != "F":
            self._end_trade()
        self._set_time(record)
        stock = self._stocks.get(record.instrument_id)
        if stock is None:
            symbol = self._symbols.get(record.instrument_id, str(record.instrument_id))
            stock = self._stocks[record.instrument_id] = sink.stock(symbol.replace(" ", "."))
        if stock == UNWANTED:
            sink.other_stocks += 1
        elif record.flags & (dbn.F_TOB | dbn.F_MBP):
            raise ValueError("it is a price level, and not an order")
        else:
            self._apply(record, action, stock)

    def _set_time(self, record: dbn.MBOMsg) -> None:
        """A file is in the order of arrival. A snapshot's event times are those of its orders, long before."""
        time_ns = record.ts_recv if record.flags & dbn.F_SNAPSHOT else record.ts_event
        if time_ns >= _LATEST_NS:
            raise ValueError("it has no time")
        if not record.flags & dbn.F_BAD_TS_RECV and record.ts_recv < _LATEST_NS:
            if record.ts_recv < self._received_ns:
                times = f"{format_time(record.ts_recv)}, and the one before at {format_time(self._received_ns)}"
                raise ValueError(f"it is out of order: it was received at {times}")
            self._received_ns = record.ts_recv
        if not self._sink.time_ns:
            self._on_first(time_ns)
        self._sink.move_towards(time_ns)

    def _apply(self, record: dbn.MBOMsg, action: str, stock: int) -> None:
        sink, shares, side = self._sink, record.size, _SIDES.get(str(record.side), 0)
        order = (record.order_id + stock * _SCATTER) & ID_MASK
        price = 0 if record.price == dbn.UNDEF_PRICE else (record.price + PRICE_UNITS // 2) // PRICE_UNITS
        if action == "A":
            if not side:
                raise ValueError("an order has no side")
            self._filled.pop(order, 0)
            sink.put_priced(row.ADD, stock, order, side, shares, price, 0)
        elif action == "C":
            repeated = self._filled.pop(order, 0)
            if repeated > shares:
                self._filled[order] = repeated - shares
            elif shares > repeated:
                sink.put(row.REDUCE, 0, order, 0, shares - repeated, 0, 0)
        elif action == "M":
            was_filled = self._filled.pop(order, 0) > 0  # so it may be a reserve order, showing more
            sink.put_priced(row.AMEND, stock, order, side if was_filled else 0, shares, price, order)
        elif action == "T":
            self._trade = (stock, price, shares)
        elif action == "F" and record.order_id:
            self._trade = (self._trade[0], self._trade[1], self._trade[2] - shares)
            self._filled[order] = self._filled.get(order, 0) + shares
            sink.put(row.EXECUTE, 0, order, 0, shares, price, 0)
        elif action == "R":
            sink.put(row.CLEAR, stock, 0, 0, 0, 0, 0)
        else:
            sink.other_messages += 1

    def _end_trade(self) -> None:
        (stock, price, shares), self._trade = self._trade, (0, 0, 0)
        if shares > 0:
            self._sink.put_priced(row.HIDDEN, stock, 0, 0, shares, price, 0)
