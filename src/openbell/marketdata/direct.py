"""Chooses between a venue's direct feed and the SIP."""

import time
from collections import Counter

import structlog

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.book import Book
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.eastern import age_ns
from openbell.marketdata.follower import Follower
from openbell.marketdata.quotes import VenueQuotes
from openbell.marketdata.receiver import MS_NS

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
    """`sip_id` is empty when no configured SIP carries the venue."""

    def __init__(self, config: DirectConfig, quotes: VenueQuotes, sip_id: str) -> None:
        self.follower = Follower(quotes.name, config, self._settle, market_code=_NASDAQ_MARKET_CODES.get(sip_id, ""))
        self.reason = "starting"
        self.failovers = Counter(dict.fromkeys(_FAULTS, 0))
        self.returns = 0
        self.latency_ns = 0
        self._config = config
        self._quotes = quotes
        self._on_sip = bool(sip_id)
        self._sip_only = False
        self._books: list[Book] = []
        self._timed_ns = -1
        if self._on_sip:
            self.follower.patience_ns = max(self.follower.patience_ns, LATE_PACKET_NS)

    def source(self) -> str:
        return "direct" if self._books else "sip" if self._on_sip else "none"

    def hold_on_sip(self, sip_only: bool) -> None:
        """The quotes follow from the feed's own task, so the caller is never re-entered through `submit`."""
        self._sip_only = sip_only
        self._choose(self._diagnose(time.monotonic_ns()))
        self.follower.receiver.wake()

    def _settle(self, now_ns: int) -> bool:
        self._measure_latency()
        self._choose(self._diagnose(now_ns))
        return self._quotes.flush()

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

    def _choose(self, reason: str) -> None:
        direct, was_direct = reason in ("healthy", "partial"), bool(self._books)
        if len(self._books) != (len(self.follower.units) if direct else 0):
            self._books = [unit.book for unit in self.follower.units.values()] if direct else []
            self._quotes.use(self._books)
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
