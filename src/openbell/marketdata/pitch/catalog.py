# mypyc: compile
"""The encoder's unsequenced output: Symbol Mappings for what is listed, and notices of what no longer is."""

from typing import final

from openbell.engine.vocabulary.tape import StrategyListed
from openbell.engine.vocabulary.terms import Feed, Listing
from openbell.marketdata.pitch import options, wire
from openbell.marketdata.pitch.packer import Packer


@final
class Catalog:
    """The complex feed maps a series for as long as some strategy has it as a leg."""

    def __init__(self, unit: int, mtu: int) -> None:
        self.with_stock: set[str] = set()
        self._mappings = Packer(unit, 0, mtu)
        self._notices = Packer(wire.NOTICE_UNIT, 0, mtu)
        self._legs: dict[str, list[str]] = {}
        self._uses: dict[str, int] = {}

    def list_series(self, series: Listing, underlying: str) -> None:
        self._mappings.put(wire.SYMBOL_MAPPING, options.mapping(series, underlying))

    def list_strategy(self, event: StrategyListed) -> None:
        symbol = event.listing.feed_symbol
        if symbol in self._legs:
            return
        series = [leg for leg in event.legs if not options.is_stock(leg)]
        self._legs[symbol] = [leg.feed_symbol for leg in series]
        if len(series) < len(event.legs):
            self.with_stock.add(symbol)
        for leg in series:
            uses = self._uses.get(leg.feed_symbol, 0)
            self._uses[leg.feed_symbol] = uses + 1
            if uses == 0:
                self.list_series(leg, event.underlying)

    def delist(self, listing: Listing) -> None:
        symbol = listing.feed_symbol
        self._notify(wire.SYMBOL_MAPPING if listing.feed is Feed.OPTIONS else wire.DEFINITION, symbol)
        self.with_stock.discard(symbol)
        for leg in self._legs.pop(symbol, []):
            self._uses[leg] -= 1
            if self._uses[leg] == 0:
                del self._uses[leg]
                self._notify(wire.SYMBOL_MAPPING, leg)

    def clear(self) -> None:
        self.with_stock.clear()
        self._legs.clear()
        self._uses.clear()

    def around(self, sequenced: list[bytes]) -> list[bytes]:
        """Mappings go first, so that a listener can name what follows, and notices last."""
        mappings, notices = self._mappings.take(), self._notices.take()
        if mappings and notices:
            notices = self._still_true(notices)
        return mappings + sequenced + notices if mappings or notices else sequenced

    def _notify(self, kind: int, symbol: str) -> None:
        self._notices.put(wire.DELISTED, bytes([kind]) + options.text(symbol, 6))

    def _still_true(self, notices: list[bytes]) -> list[bytes]:
        """A leg that lost its last strategy may have gained another in the same batch."""
        for packet in notices:
            for message in wire.split(packet):
                if message[2] != wire.SYMBOL_MAPPING or message[3:].decode("latin-1").rstrip() not in self._uses:
                    self._notices.put(wire.DELISTED, message[2:])
        return self._notices.take()
