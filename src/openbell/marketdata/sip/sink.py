# mypyc: compile
"""Where the SIP readers put what they find. It keeps only listed symbols, and passes on only changes."""

from itertools import islice
from typing import Final, final

import structlog

from openbell.engine.vocabulary.commands import AwayQuote, DropQuotes
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import ROUND_LOT
from openbell.marketdata.notices import Notices, Regulation
from openbell.marketdata.protected import Quote
from openbell.marketdata.quotes import FLUSH_SYMBOLS, VenueQuotes

log = structlog.get_logger()

UNTIMED: Final = -1


def down(millionths: int) -> int:
    """A SIP price in our units. Bids round down and offers up, so that a quote never looks better than it is."""
    return millionths // 100


def up(millionths: int) -> int:
    return (millionths + 99) // 100


@final
class Sink:
    """One channel's. `venues` is keyed by the byte that is a venue's participant ID there.

    A venue is slow while its quotes take longer than `max_delay_ns` to reach the SIP. Zero turns that check off.
    """

    def __init__(
        self,
        channel: str,
        venues: dict[int, VenueQuotes],
        regulation: Regulation,
        shares_per_size: int,
        max_delay_ns: int,
    ) -> None:
        self.symbols = regulation.symbols
        self.notices = Notices(regulation, channel, True, self.flush)
        self.day_is_over = False
        self.day_ended_s = 0  # by the SIP's clock
        self._channel = channel
        self._venues = venues
        self._all = list(dict.fromkeys(venues.values()))
        self._shares_per_size = shares_per_size
        self._max_delay_ns = max_delay_ns
        self._submit = regulation.submit
        self._touched: set[VenueQuotes] = set()
        self._withdrawn: dict[str, None] = {}
        self._timely: set[VenueQuotes] = set()  # slow until their waiting quotes have been submitted

    def heard(self, participant: int, delay_ns: int) -> None:
        """A venue's own quote, in any symbol, took this long to reach the SIP."""
        venue = self._venues.get(participant)
        if venue is not None:
            venue.sip_messages += 1
            if 0 < self._max_delay_ns < delay_ns:
                self._timely.discard(venue)
                venue.set_slow(True)
            elif venue.slow:
                self._timely.add(venue)

    def quote(self, participant: int, symbol: str, bid: int, bid_size: int, ask: int, ask_size: int) -> None:
        venue = self._venues.get(participant)
        if venue is not None:
            shares = self._shares_per_size
            if shares == ROUND_LOT:  # the sizes are round lots, and not every stock's is 100
                shares = self.symbols.round_lots.get(symbol, ROUND_LOT)
            quote = Quote(bid, bid_size * shares, ask, ask_size * shares)
            quote.channel = self._channel
            venue.on_sip(symbol, quote)
            self._touched.add(venue)

    def withdraw(self, participant: int, symbol: str) -> None:
        self.quote(participant, symbol, 0, 0, 0, 0)

    def band(self, symbol: str, lower_millionths: int, upper_millionths: int) -> None:
        self.notices.band(symbol, up(lower_millionths), down(upper_millionths))

    def wipe(self, participant: int) -> None:
        venue = self._venues.get(participant)
        if venue is not None:
            self._note_withdrawn(venue.withdraw_sip(self._channel))

    def wipe_all(self) -> None:
        for participant in self._venues:
            self.wipe(participant)

    def start_day(self) -> None:
        self._turn_day("SIP day started")
        self.day_is_over = False

    def end_day(self, time_s: int) -> None:
        if not self.day_is_over:
            self._turn_day("SIP day ended, so the channel is ignored until its next")
            self.day_is_over, self.day_ended_s = True, time_s

    def is_over(self) -> bool:
        return self.day_is_over

    def release_due(self, now_ns: int) -> None:
        for venue in self._all:
            self._note_withdrawn(venue.release_if_due(now_ns))

    def flush(self) -> bool:
        """Submit the quotes that changed. Returns whether there are more."""
        if self._touched:
            self._touched = {venue for venue in self._touched if venue.flush()}
        if self._withdrawn:
            for symbol in list(islice(self._withdrawn, FLUSH_SYMBOLS)):
                del self._withdrawn[symbol]
                self._drop(symbol)
        more = bool(self._touched or self._withdrawn)
        while self._timely and not more:
            self._timely.pop().set_slow(False)
        return more

    def _turn_day(self, event: str) -> None:
        log.info(event, feed=self._channel)
        self.wipe_all()
        for venue in self._all:
            self._note_withdrawn(venue.release())
            if venue.slow:
                self._timely.add(venue)
        self.notices.turn_day()

    def _note_withdrawn(self, symbols: list[str]) -> None:
        for symbol in symbols:
            self._withdrawn[symbol] = None

    def _drop(self, symbol: str) -> None:
        """All at once, so that nothing trades or opens on the last of them."""
        names = [venue.name for venue in self._all if venue.forget_if_gone(symbol)]
        if len(names) == 1:
            self._submit(AwayQuote(names[0], symbol, NO_PRICE, 0, NO_PRICE, 0))
        elif names:
            self._submit(DropQuotes(symbol, names))
