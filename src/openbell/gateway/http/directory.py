"""Sorted indexes of what is listed, so that a page of a chain costs the same however many series there are."""

from functools import cached_property

from openbell.engine import osi
from openbell.engine.core import Engine
from openbell.engine.terms import Feed


class Directory:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._chains: dict[str, tuple[tuple[int, int], dict[str, list[str]]]] = {}

    @cached_property
    def stocks(self) -> list[str]:
        """Stocks are listed only as the venue starts."""
        return sorted(symbol for symbol, market in self._engine.markets.items() if market.listing.feed is Feed.EQUITIES)

    def strikes(self, root: str) -> dict[str, list[str]]:
        """A class's strikes by expiry, both in order and written as in an OSI symbol."""
        listings = self._engine.listings
        version = listings.series_listed, len(listings.series[root])
        if root not in self._chains or self._chains[root][0] != version:
            found: dict[str, set[str]] = {}
            for symbol in listings.series[root]:
                found.setdefault(symbol[-osi.TAIL : -9], set()).add(symbol[-8:])
            self._chains[root] = version, {expiry: sorted(found[expiry]) for expiry in sorted(found)}
        return self._chains[root][1]
