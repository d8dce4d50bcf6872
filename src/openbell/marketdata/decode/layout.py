"""Message layouts, written as their fields in wire order: "side:c quantity:u32 x2 price:p64".

| Type | Bytes | Read as |
| uN, iN | N / 8 | an unsigned or a signed integer |
| c, aN | 1, N | a character; text, stripped |
| ts | 8 | seconds and nanoseconds, as nanoseconds |
| xN | N | reserved, and left out |

Any other type is a price, whose size and scale the protocol gives.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.frame import Malformed

Record = dict[str, Any]
Prices = dict[str, tuple[int, int, bool]]  # bytes, decimal places, signed


def decimal(value: int, places: int) -> str:
    whole, fraction = divmod(abs(value), 10**places)
    return f"{'-' if value < 0 else ''}{whole}.{fraction:0{places}}".rstrip("0").rstrip(".")


def _character(raw: bytes) -> str:
    return raw.decode("latin-1")


def _text(raw: bytes) -> str:
    return raw.decode("latin-1").strip(" \0")


def _timestamp(raw: bytes) -> int:
    return int.from_bytes(raw[:4]) * SECOND_NS + int.from_bytes(raw[4:])


class Layout:
    def __init__(self, fields: str, order: Literal["little", "big"], prices: Prices) -> None:
        self.size = 0
        self._order = order
        self._prices = prices
        self._fields: list[tuple[str, int, int, Callable[[bytes], Any]]] = []
        for field in fields.split():
            name, _, kind = field.rpartition(":")
            size, convert = self._reader(kind)
            if name:
                self._fields.append((name, self.size, self.size + size, convert))
            self.size += size

    def read(self, data: bytes) -> Record:
        if len(data) < self.size:
            raise Malformed(f"a message ends {self.size - len(data)} bytes short of its layout")
        return self.read_present(data)

    def read_present(self, data: bytes) -> Record:
        """The fields that the data is long enough to hold."""
        size = len(data)
        return {name: convert(data[start:end]) for name, start, end, convert in self._fields if end <= size}

    def read_many(self, data: bytes, count: int) -> list[Record]:
        return [self.read(data[index * self.size : (index + 1) * self.size]) for index in range(count)]

    def _reader(self, kind: str) -> tuple[int, Callable[[bytes], Any]]:
        if kind in self._prices:
            size, places, signed = self._prices[kind]
            return size, lambda raw: decimal(int.from_bytes(raw, self._order, signed=signed), places)
        if kind == "c":
            return 1, _character
        if kind == "ts":
            return 8, _timestamp
        if kind[0] in "ax":
            return int(kind[1:]), _text
        return int(kind[1:]) // 8, partial(int.from_bytes, byteorder=self._order, signed=kind[0] == "i")
