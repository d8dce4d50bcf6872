# mypyc: compile
"""A unit's Symbol Mappings and Instrument Definitions, kept as the messages that gave them."""

from typing import Final, final

from librt.strings import read_i32_le
from mypy_extensions import i64

from openbell.marketdata.frame import text_at
from openbell.marketdata.pitch import wire

MAX_INSTRUMENTS: Final = 2_000_000  # more than all US series. Past it, new ones are not kept.
_MAPPING_BYTES: Final = 29  # as far as the end of the OSI symbol
_DEFINITION_BYTES: Final = 25
_LEG_BYTES: Final = 13


@final
class Directory:
    """Everything is keyed by feed symbol. OSI symbols are given and taken without their padding."""

    def __init__(self) -> None:
        self.mappings: dict[str, bytes] = {}
        self.definitions: dict[str, bytes] = {}

    def size(self) -> int:
        return len(self.mappings) + len(self.definitions)

    def read(self, packet: bytes) -> None:
        at: i64 = wire.HEADER_BYTES
        for _ in range(packet[2]):
            self.read_message(packet, at)
            at += packet[at]

    def read_message(self, packet: bytes, at: i64) -> None:
        size: i64 = packet[at]
        kind: i64 = packet[at + 1]
        if kind == wire.SYMBOL_MAPPING and size >= _MAPPING_BYTES:
            self._keep(self.mappings, text_at(packet, at + 2, 6), packet[at : at + size])
        elif kind == wire.DEFINITION and size >= _DEFINITION_BYTES:
            if size >= _DEFINITION_BYTES + _LEG_BYTES * packet[at + 24]:
                self._keep(self.definitions, text_at(packet, at + 6, 6), packet[at : at + size])
        elif kind == wire.DELISTED and size == wire.NOTICE_BYTES and wire.is_notice(packet):
            kept = self.mappings if packet[at + 2] == wire.SYMBOL_MAPPING else self.definitions
            kept.pop(text_at(packet, at + 3, 6), b"")

    def messages(self) -> list[bytes]:
        """Legs come before the strategies that use them."""
        return list(self.mappings.values()) + list(self.definitions.values())

    def holds(self, message: bytes) -> bool:
        if message[1] == wire.SYMBOL_MAPPING:
            return text_at(message, 2, 6) in self.mappings
        return message[1] == wire.DEFINITION and text_at(message, 6, 6) in self.definitions

    def osi_symbol(self, feed_symbol: str) -> str:
        """The feed symbol itself, until its mapping has come."""
        mapping = self.mappings.get(feed_symbol)
        return feed_symbol if mapping is None else text_at(mapping, 8, 21).replace(" ", "")

    def feed_symbol(self, osi_symbol: str) -> str:
        """The reverse, by a search. Any other text comes back as it is."""
        return next((symbol for symbol in self.mappings if self.osi_symbol(symbol) == osi_symbol), osi_symbol)

    def legs(self, strategy: str) -> list[tuple[str, int]]:
        """Each leg's OSI symbol or ticker, and its signed ratio. There are none until the definition has come."""
        legs: list[tuple[str, int]] = []
        definition = self.definitions.get(strategy)
        if definition is not None:
            for index in range(definition[24]):
                at = _DEFINITION_BYTES + _LEG_BYTES * index
                symbol = text_at(definition, at, 8)
                is_stock = definition[at + 12] == ord("E")
                legs.append((symbol if is_stock else self.osi_symbol(symbol), int(read_i32_le(definition, at + 8))))
        return legs

    def _keep(self, kept: dict[str, bytes], symbol: str, message: bytes) -> None:
        if self.size() < MAX_INSTRUMENTS:
            kept[symbol] = message
