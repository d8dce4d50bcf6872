"""Sorted indexes of what is listed, so that a page of a chain costs the same however many series there are."""

import asyncio
from bisect import insort

from openbell.engine.vocabulary import osi
from openbell.venue.wiring import Venue

SERIES_PER_TURN = 1000  # a large class is indexed between batches, and so never holds up trading


class Directory:
    def __init__(self, venue: Venue) -> None:
        stocks = {stock.symbol for stock in venue.gateway.new_symbols.added_stocks()}
        self.stocks = sorted(stocks.union(equity.symbol for equity in venue.config.equity))
        venue.gateway.new_symbols.watch(self._on_listed)
        self._listings = venue.engine.listings
        self._chains: dict[str, tuple[tuple[int, int], dict[str, list[str]]]] = {}

    def _on_listed(self, symbol: str, _first_price: int) -> None:
        if not osi.is_series(symbol):
            insort(self.stocks, symbol)

    async def strikes(self, root: str) -> dict[str, list[str]]:
        """A class's strikes by expiry, both in order and written as in an OSI symbol."""
        series = self._listings.series[root]
        version = self._listings.series_listed, len(series)
        if root not in self._chains or self._chains[root][0] != version:
            self._chains[root] = version, await _index(list(series))
        return self._chains[root][1]


async def _index(symbols: list[str]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for start in range(0, len(symbols), SERIES_PER_TURN):
        for symbol in symbols[start : start + SERIES_PER_TURN]:
            found.setdefault(symbol[-osi.TAIL : -9], set()).add(symbol[-8:])
        await asyncio.sleep(0)
    strikes: dict[str, list[str]] = {}
    for expiry in sorted(found):
        strikes[expiry] = sorted(found[expiry])
        await asyncio.sleep(0)
    return strikes
