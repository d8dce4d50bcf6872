# mypyc: compile
"""Where the SIP readers put what they find. It keeps only listed symbols, and passes on only changes."""

from collections.abc import Callable
from typing import final

from openbell.engine.vocabulary.commands import Command, SetPriceBands, SetRegulatoryHalt, SetShortSaleRestriction
from openbell.engine.vocabulary.prices import MAX_PRICE, NO_PRICE
from openbell.marketdata.quotes import Quote, VenueQuotes


def down(millionths: int) -> int:
    """A SIP price in our units. Bids round down and offers up, so that a quote never looks better than it is."""
    return millionths // 100


def up(millionths: int) -> int:
    return (millionths + 99) // 100


@final
class Sink:
    """One channel's. `venues` is keyed by the byte that is a venue's participant ID there."""

    def __init__(
        self,
        channel: str,
        venues: dict[int, VenueQuotes],
        shares_per_size: int,
        is_listed: Callable[[str], bool],
        submit: Callable[[Command], None],
    ) -> None:
        self.is_listed = is_listed
        self._channel = channel
        self._venues = venues
        self._shares_per_size = shares_per_size
        self._submit = submit
        self._touched: set[VenueQuotes] = set()
        # The engine may remember a state from before a restart, so the first word on a symbol is always passed on.
        self._halts: dict[str, bool] = {}
        self._restrictions: dict[str, bool] = {}
        self._bands: dict[str, tuple[int, int]] = {}

    def quote(self, participant: int, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        venue = self._venues.get(participant)
        if venue is not None:
            quote = Quote(bid, bid_size * self._shares_per_size, ask, ask_size * self._shares_per_size)
            quote.channel = self._channel
            venue.on_sip(symbol, quote)
            self._touched.add(venue)

    def withdraw(self, participant: int, symbol: str) -> None:
        self.quote(participant, symbol, 0, 0, 0, 0)

    def wipe(self, participant: int) -> None:
        venue = self._venues.get(participant)
        if venue is not None:
            venue.withdraw_sip(self._channel)
            self._touched.add(venue)

    def wipe_all(self) -> None:
        for participant in self._venues:
            self.wipe(participant)

    def halt(self, symbol: str, active: bool) -> None:
        if self._halts.get(symbol) != active:
            self._halts[symbol] = active
            self._tell(SetRegulatoryHalt(symbol, active))

    def restrict(self, symbol: str, active: bool) -> None:
        if self._restrictions.get(symbol) != active:
            self._restrictions[symbol] = active
            self._tell(SetShortSaleRestriction(symbol, active))

    def band(self, symbol: str, lower_millionths: int, upper_millionths: int) -> None:
        lower, upper = up(lower_millionths), down(upper_millionths)
        bands = (lower if 0 < lower <= MAX_PRICE else NO_PRICE, upper if 0 < upper <= MAX_PRICE else NO_PRICE)
        if self._bands.get(symbol) != bands and not NO_PRICE < bands[1] < bands[0]:
            self._bands[symbol] = bands
            self._tell(SetPriceBands(symbol, bands[0], bands[1]))

    def flush(self) -> bool:
        """Submit the quotes that changed. Returns whether there are more."""
        if self._touched:
            self._touched = {venue for venue in self._touched if venue.flush()}
        return len(self._touched) > 0

    def _tell(self, command: Command) -> None:
        self.flush()  # a reopening must not trade against quotes that were replaced before it
        self._submit(command)
