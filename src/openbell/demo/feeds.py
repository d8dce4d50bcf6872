"""The simulated away markets' feeds, in the real formats."""

import socket
import struct
import time
from abc import ABC, abstractmethod
from itertools import count
from typing import NamedTuple

from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata import mold
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.net import parse_address

_MESSAGES_PER_PACKET = 11  # of the longest, that many fit in a SIP's block of 1,000 bytes
_MILLIONTHS = 100  # in a price's unit


class Quote(NamedTuple):
    bid: int
    bid_size: int
    ask: int
    ask_size: int

    def in_millionths(self) -> bytes:
        return struct.pack(">QIQI", self.bid * _MILLIONTHS, self.bid_size, self.ask * _MILLIONTHS, self.ask_size)


def _text(text: str, width: int) -> bytes:
    return text.ljust(width).encode()


def _siac_time() -> bytes:
    return struct.pack(">II", *divmod(time.time_ns(), SECOND_NS))


class Channel:
    """Numbers messages, and packs them when flushed."""

    def __init__(self, address: str) -> None:
        self._address = parse_address(address)
        self._sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._waiting: list[bytes] = []
        self._sequence = 1

    def flush(self) -> None:
        for start in range(0, len(self._waiting), _MESSAGES_PER_PACKET):
            self._send(self._waiting[start : start + _MESSAGES_PER_PACKET])
        self._waiting.clear()

    def _send(self, messages: list[bytes]) -> None:
        self._sock.sendto(self._pack(messages), self._address)
        self._sequence += len(messages)

    def _pack(self, messages: list[bytes]) -> bytes:
        return mold.pack(b"OPENBELL01", self._sequence, messages)

    def _block(self, version: int, flags: bytes, messages: list[bytes]) -> bytes:
        """The form that CQS and OPRA share."""
        body, rest = b"".join(messages), flags + struct.pack(">IB", self._sequence, len(messages)) + _siac_time()
        size = 5 + len(rest) + len(body)
        head = struct.pack(">BH", version, size + size % 2) + rest
        return head + struct.pack(">H", sum(head + body) & 0xFFFF) + body + bytes(size % 2)


class Cqs(Channel):
    def quote(self, participant: str, symbol: str, quote: Quote) -> None:
        header = struct.pack(">H2sc", 87, b"QL", participant.encode()) + _siac_time()
        header += bytes([len(self._waiting) % _MESSAGES_PER_PACKET + 1]) + bytes(12)
        # The listing market is one that is not simulated, since its quotes would end an operator's halt.
        flags = b" " * 8 + bytes(8) + b" P0   A"
        self._waiting.append(header + _text(symbol, 11) + b"0R " + quote.in_millionths() + flags)

    def _pack(self, messages: list[bytes]) -> bytes:
        return self._block(2, b"QO", messages)


class Uqdf(Channel):
    def quote(self, participant: str, symbol: str, quote: Quote) -> None:
        now_ns = time.time_ns()
        header = f"1QF{'Q' if participant == 'T' else participant} ".encode() + struct.pack(">QQ8x", now_ns, now_ns)
        self._waiting.append(header + bytes(8) + _text(symbol, 11) + quote.in_millionths() + b"R   0  ")


class Opra(Channel):
    def quote(self, participant: str, symbol: str, quote: Quote) -> None:
        terms = osi.parse(symbol)
        if len(terms.root) <= 5:  # all that OPRA has room for
            month = ord("A" if terms.is_call else "M") + terms.expiry.month - 1
            series = _text(terms.root, 6) + bytes([month, terms.expiry.day, terms.expiry.year - 2000])
            prices = struct.pack(">cIcIIII", b"C", terms.strike // 10, b"D", *quote)
            self._waiting.append(f"{participant}k A".encode() + bytes(8) + series + prices)

    def _pack(self, messages: list[bytes]) -> bytes:
        return self._block(6, b"O \0", messages)


class DirectFeed(Channel, ABC):
    """Shows a quote as one order on each side."""

    def __init__(self, address: str) -> None:
        super().__init__(address)
        self._order_ids = count(1)
        self._shown: dict[str, list[int]] = {}

    def quote(self, symbol: str, quote: Quote) -> None:
        for order_id in self._shown.get(symbol, ()):
            self._delete(order_id)
        bid_id, ask_id = self._shown[symbol] = [next(self._order_ids), next(self._order_ids)]
        self._add(bid_id, b"B", quote.bid_size, symbol, quote.bid)
        self._add(ask_id, b"S", quote.ask_size, symbol, quote.ask)

    def heartbeat(self) -> None:
        self.flush()
        self._send([])

    @abstractmethod
    def _add(self, order_id: int, side: bytes, size: int, symbol: str, price: int) -> None: ...

    @abstractmethod
    def _delete(self, order_id: int) -> None: ...


class Pitch(DirectFeed):
    _second = -1

    def _add(self, order_id: int, side: bytes, size: int, symbol: str, price: int) -> None:
        if len(symbol) <= 6:
            self._message(0x21, struct.pack("<QcI6sQB", order_id, side, size, _text(symbol, 6), price, 1))
        else:
            self._message(0x2F, struct.pack("<QcI8sQB5s", order_id, side, size, _text(symbol, 8), price, 1, b" " * 5))

    def _delete(self, order_id: int) -> None:
        self._message(0x29, struct.pack("<Q", order_id))

    def _message(self, kind: int, body: bytes) -> None:
        second, offset_ns = divmod(time.time_ns(), SECOND_NS)
        if second != self._second:
            self._second = second
            self._waiting.append(struct.pack("<BBI", 6, 0x20, second_of_day(second)))
        self._waiting.append(struct.pack("<BBI", 6 + len(body), kind, offset_ns) + body)

    def _pack(self, messages: list[bytes]) -> bytes:
        body = b"".join(messages)
        return struct.pack("<HBBI", 8 + len(body), len(messages), 1, self._sequence) + body


class Itch(DirectFeed):
    def _add(self, order_id: int, side: bytes, size: int, symbol: str, price: int) -> None:
        self._message(b"A", struct.pack(">QcI8sI", order_id, side, size, _text(symbol, 8), price))

    def _delete(self, order_id: int) -> None:
        self._message(b"D", struct.pack(">Q", order_id))

    def _message(self, kind: bytes, body: bytes) -> None:
        second, offset_ns = divmod(time.time_ns(), SECOND_NS)
        self._waiting.append(kind + bytes(4) + (second_of_day(second) * SECOND_NS + offset_ns).to_bytes(6) + body)


class Sips:
    def __init__(self, addresses: dict[str, str]) -> None:
        self._cqs, self._uqdf, self._opra = Cqs(addresses["cqs"]), Uqdf(addresses["uqdf"]), Opra(addresses["opra"])

    def quote(self, participant: str, symbol: str, quote: Quote) -> None:
        """By the old custom, a ticker of four letters or more is Nasdaq's."""
        sip = self._opra if osi.is_series(symbol) else self._uqdf if len(symbol) > 3 else self._cqs
        sip.quote(participant, symbol, quote)

    def flush(self) -> None:
        for sip in (self._cqs, self._uqdf, self._opra):
            sip.flush()
