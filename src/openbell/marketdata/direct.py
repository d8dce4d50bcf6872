"""Chooses between a venue's direct feed and the SIP, and holds its quotes while neither shows them."""

import time
from collections import Counter

import structlog

from openbell.engine.vocabulary.terms import ROUND_LOT, SECOND_NS
from openbell.marketdata.book import Book, no_round_lot
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.eastern import age_ns
from openbell.marketdata.follower import Follower
from openbell.marketdata.itch import ItchBook
from openbell.marketdata.notices import Notices, Regulation
from openbell.marketdata.quotes import VenueQuotes
from openbell.marketdata.receiver import MS_NS
from openbell.marketdata.symbols import nasdaq_spelling

log = structlog.get_logger()

LATE_PACKET_NS = 5 * SECOND_NS  # while the SIP stands in, it costs nothing to wait this long for a gap to fill

REASONS = {
    "healthy": "the direct feed is whole and timely",
    "partial": "the direct feed's book lacks older orders, and no SIP can stand in",
    "starting": "nothing has come from the direct feed yet",
    "operator": "an operator holds the venue on the SIP",
    "silence": "the direct feed has been silent for longer than max_silence_ms",
    "gap": "messages from the direct feed are missing",
    "latency": "the direct feed's times are older than max_latency_ms; set that to 0 for a venue on a manual clock",
}
_FAULTS = ("operator", "silence", "gap", "latency")
_NASDAQ_MARKET_CODES = {"T": "Q", "B": "B", "X": "X"}


class DirectFeed:
    """`sip_id` is the venue's participant ID, if it is known. `on_sip` says that a configured SIP carries it."""

    def __init__(
        self, config: DirectConfig, quotes: VenueQuotes, regulation: Regulation, sip_id: str, on_sip: bool
    ) -> None:
        self.follower = Follower(
            quotes.name,
            config,
            self._settle,
            market_code=_NASDAQ_MARKET_CODES.get(sip_id, ""),
            round_lot_of=regulation.symbols.round_lot if config.round_lot == ROUND_LOT else no_round_lot,
        )
        self.reason = "starting"
        self.failovers = Counter(dict.fromkeys(_FAULTS, 0))
        self.returns = 0
        self.latency_ns = 0
        self._config = config
        self._quotes = quotes
        self._symbols = regulation.symbols
        self.notices = Notices(regulation, quotes.name, False, quotes.flush)
        self._on_sip = on_sip
        self._sip_only = False
        self._books: list[Book] = []
        self._timed_ns = -1
        self._discards = 0
        self._days = 0
        self._has_new_lots = False
        if self._on_sip:
            self.follower.patience_ns = max(self.follower.patience_ns, LATE_PACKET_NS)

    def source(self) -> str:
        return "direct" if self._books else "sip" if self._on_sip else "none"

    def hold_on_sip(self, sip_only: bool) -> None:
        """The quotes follow from the feed's own task."""
        self._sip_only = sip_only
        now_ns = time.monotonic_ns()
        self._choose(self._diagnose(now_ns), now_ns)
        self.follower.receiver.wake()

    def on_listed(self, symbol: str) -> None:
        for book in self._books:
            if (depth := book.depths.get(symbol) or book.depths.get(nasdaq_spelling(symbol))) is not None:
                book.touch(depth)
                self.follower.receiver.wake()

    def on_round_lot(self) -> None:
        self._has_new_lots = True
        self.follower.receiver.wake()

    def _settle(self, now_ns: int) -> bool:
        self._measure_latency()
        self._choose(self._diagnose(now_ns), now_ns)
        for unit in self.follower.units.values():
            if isinstance(unit.book, ItchBook) and not self._sip_only:
                self._pass_on(unit.book, unit.stream.expected >= unit.stream.end)
            if self._has_new_lots:
                unit.book.update_round_lots(list(unit.book.depths.values()))
        self._has_new_lots = False
        self._quotes.review(self._quotes.release_if_due(now_ns))
        more = self._quotes.flush()
        if not more:
            self._quotes.flush_depth(now_ns)
        return more

    def _pass_on(self, book: ItchBook, is_current: bool) -> None:
        """What ITCH says of all markets. A resumption waits while messages are missing, since a halt may be among them.

        PITCH's halts and restrictions are not passed on: another Openbell repeats ours there, and would never end them.
        """
        notices, find = self.notices, self._symbols.find
        if book.days != self._days:
            self._days = book.days
            notices.turn_day()
        if not (book.halts or book.round_lots or book.restrictions):
            return
        for spelling in [spelling for spelling, reason in book.halts.items() if reason]:
            reason = book.halts.pop(spelling)
            if symbol := find(spelling):
                notices.halt(symbol, reason)
        while book.round_lots:
            spelling, shares = book.round_lots.popitem()
            if symbol := find(spelling):
                notices.round_lot(symbol, shares)
        for spelling in [spelling for spelling, active in book.restrictions.items() if active or is_current]:
            active = book.restrictions.pop(spelling)
            if symbol := find(spelling):
                notices.restrict(symbol, active)
        while book.halts and is_current:
            if symbol := find(book.halts.popitem()[0]):
                notices.resume(symbol)

    def _measure_latency(self) -> None:
        book = self.follower.latest
        if book is None:
            if not self._on_sip:  # a heartbeat carries no time, but a feed that has caught up is better than none
                self.latency_ns = 0
        elif book.time_of_day_ns not in (-1, self._timed_ns):
            self._timed_ns = book.time_of_day_ns
            self.latency_ns = age_ns(book.time_of_day_ns, time.time_ns())

    def _diagnose(self, now_ns: int) -> str:
        config, follower = self._config, self.follower
        if self._sip_only:
            return "operator"
        if follower.heard_ns is None or not follower.units:
            return "starting"
        if 0 < config.max_silence_ms * MS_NS < now_ns - follower.heard_ns:
            return "silence"
        whole = True
        for unit in follower.units.values():
            stream = unit.stream
            joining = stream.expected == 1 and stream.end > 1
            if stream.broken or stream.paused or joining or (self._on_sip and not stream.whole):
                return "gap"
            whole = whole and stream.whole
        if 0 < config.max_latency_ms * MS_NS < self.latency_ns:
            return "latency"
        return "healthy" if whole else "partial"

    def _choose(self, reason: str, now_ns: int) -> None:
        direct, was_direct = reason in ("healthy", "partial"), bool(self._books)
        if len(self._books) != (len(self.follower.units) if direct else 0):
            self._books = [unit.book for unit in self.follower.units.values()] if direct else []
            self._quotes.use(self._books)
        self._keep_sight(reason, was_direct, now_ns)
        if reason == self.reason:
            return
        self.reason = reason
        if was_direct and not direct:
            self.failovers[reason] += 1
            event = "direct feed failed over"
        elif direct and not was_direct and self.failovers.total():
            self.returns += 1
            event = "direct feed returned"
        else:
            event = "direct feed in use" if direct else "direct feed not in use"
        report = log.info if reason in ("healthy", "operator", "starting") else log.warning
        report(event, venue=self._quotes.name, source=self.source(), reason=reason, detail=REASONS[reason])

    def _keep_sight(self, reason: str, was_direct: bool, now_ns: int) -> None:
        """Silence needs no hold, since the quotes have stood for its whole limit already."""
        quotes, units = self._quotes, self.follower.units.values()
        discards, self._discards = self._discards, sum([unit.stream.discards for unit in units])
        if reason == "healthy" or (reason == "partial" and all(unit.book.ended for unit in units)):
            quotes.review(quotes.release())
        elif was_direct and (reason in ("gap", "latency") or (reason == "partial" and discards != self._discards)):
            quotes.hold(now_ns, self._config.max_silence_ms * MS_NS, REASONS[reason])
