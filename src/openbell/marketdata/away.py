"""Every feed that the venue consumes, behind one object. What it learns goes to `submit` as engine commands."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from prometheus_client import Metric

from openbell.engine.vocabulary.commands import AwayQuote, Command
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.config import AwayVenue, SipConfig, check_venues, tape_id
from openbell.marketdata.direct import REASONS, DirectFeed
from openbell.marketdata.follower import Tasks
from openbell.marketdata.notices import Regulation
from openbell.marketdata.protected import Quote
from openbell.marketdata.quotes import VenueQuotes
from openbell.marketdata.receiver import MS_NS, Receiver
from openbell.marketdata.sip.consumer import SipConsumer
from openbell.marketdata.sip.participants import equity_names, option_names
from openbell.marketdata.sip.silence import VenueSilence
from openbell.marketdata.sip.sink import Sink
from openbell.marketdata.stream import Stream
from openbell.marketdata.symbols import Stock, Symbols
from openbell.marketdata.telemetry import family

_LINE_COUNTS = {"packets": "Packets received", "malformed": "Packets skipped as malformed", "errors": "Socket errors"}
_STREAM_COUNTS = {
    "messages": "Messages applied, each once whichever line brought it",
    "gaps": "Gaps that neither line filled in time",
    "lost": "Messages given up for lost",
}


class AwayFeeds:
    def __init__(
        self,
        venues: Sequence[AwayVenue],
        sip: SipConfig,
        is_listed: Callable[[str], bool],
        submit: Callable[[Command], None],
        stocks: Iterable[Stock] = (),
    ) -> None:
        check_venues(venues, sip)
        self._configured = {venue.name for venue in venues}
        symbols = Symbols(is_listed, stocks)
        self._regulation = Regulation(symbols, submit, self._on_round_lot)
        tape_ids = {tape_id(venue.sip_id): venue.name for venue in venues if venue.sip_id}
        opra_ids = {venue.opra_id: venue.name for venue in venues if venue.opra_id}
        tape_names = equity_names(tape_ids, tape_id(sip.own_id))
        on_tape = tape_names if sip.cqs or sip.uqdf else {}
        on_opra = option_names(opra_ids, sip.own_opra_id) if sip.opra else {}

        # Direct feeds carry equities only, so a venue's options stay on OPRA whatever becomes of them.
        self._equities = {name: VenueQuotes(name, symbols, submit) for name in on_tape.values()}
        self._options = {name: VenueQuotes(name, symbols, submit, options=True) for name in on_opra.values()}
        self._direct: dict[str, DirectFeed] = {}
        self._silence_ms = dict.fromkeys(self._all_quotes(), sip.max_silence_ms)
        for venue in venues:
            if venue.direct is not None:
                on_sip = venue.name in self._equities
                quotes = self._equities[venue.name] = VenueQuotes(venue.name, symbols, submit, venue.direct.odd_lots)
                sip_id = next((letter for letter, name in tape_names.items() if name == venue.name), "")
                self._direct[venue.name] = DirectFeed(venue.direct, quotes, self._regulation, sip_id, on_sip)
                self._silence_ms[quotes] = sip.max_silence_ms if on_sip else venue.direct.max_silence_ms
        self._sips = self._consumers(sip, on_tape, on_opra)

    async def start(self) -> None:
        try:
            for name, direct in self._direct.items():
                direct.follower.open(f"away.{name}.direct.")
            for consumer in self._sips:
                consumer.open()
        except OSError:
            await self.close()
            raise

    def resume(self, quotes: Iterable[AwayQuote], round_lots: Mapping[str, int]) -> list[AwayQuote]:
        """Take over what the engine knew before a restart. Returns the quotes that no feed can speak for."""
        self._regulation.symbols.round_lots.update(round_lots)
        unfed = []
        for quote in quotes:
            venue = (self._options if is_series(quote.symbol) else self._equities).get(quote.venue)
            if venue is None:
                unfed.append(quote)
            else:
                venue.adopt(quote.symbol, Quote(quote.bid, quote.bid_size, quote.ask, quote.ask_size))
        now_ns = time.monotonic_ns()
        for venue in self._all_quotes():
            venue.hold(now_ns, self._silence_ms[venue] * MS_NS, "we have restarted")
        return unfed

    def on_listed(self, symbol: str) -> None:
        """The direct feeds' books may have it already. A SIP's quotes are kept only from here on."""
        if not is_series(symbol):
            self._regulation.symbols.add(Stock(symbol))
            for direct in self._direct.values():
                direct.on_listed(symbol)

    def end_day(self) -> None:
        """The venue's day has ended, and bands and restrictions with it, so the feeds' next word on each is news."""
        for direct in self._direct.values():
            direct.notices.forget_limits()
        for consumer in self._sips:
            for sink in consumer.sinks():
                sink.notices.forget_limits()

    def tasks(self) -> Tasks:
        tasks: Tasks = {f"sip {consumer.name}": consumer.receiver.run for consumer in self._sips}
        for direct in self._direct.values():
            tasks |= direct.follower.tasks()
        return tasks

    async def close(self) -> None:
        for direct in self._direct.values():
            direct.follower.close()
        for consumer in self._sips:
            consumer.receiver.close()

    def knows(self, venue: str) -> bool:
        """Whether the venue is configured, or is a name that a configured SIP's quotes can come under."""
        return venue in self._configured or venue in self._equities or venue in self._options

    def spelling(self, venue: str) -> str:
        """A known venue's name, given in any letter case. Any other name stays as it is."""
        if self.knows(venue):
            return venue
        known = sorted([*self._configured, *self._equities, *self._options])
        return next((name for name in known if name.lower() == venue.lower()), venue)

    def set_source(self, venue: str, sip_only: bool) -> None:
        """A venue with no direct feed is on the SIP either way."""
        if venue in self._direct:
            self._direct[venue].hold_on_sip(sip_only)

    def status(self) -> dict[str, Any]:
        feeds = {
            name: {
                "lines": {line.name: line.status() for line in receiver.lines},
                **{count: _total(streams, count) for count in _STREAM_COUNTS},
            }
            for name, receiver, streams in self._feeds()
        }
        return {"venues": {name: self._venue_status(name) for name in self._shown()}, "feeds": feeds}

    def collect(self) -> Iterator[Metric]:
        feeds = list(self._feeds())
        for count, meaning in _LINE_COUNTS.items():
            rows = [([name, line.name], getattr(line, count)) for name, receiver, _ in feeds for line in receiver.lines]
            yield family(f"away_{count}_total", meaning, ["feed", "line"], rows)
        for count, meaning in _STREAM_COUNTS.items():
            rows = [([name], _total(streams, count)) for name, _, streams in feeds]
            yield family(f"away_{count}_total", meaning, ["feed"], rows)
        rows = [([f"sip/{consumer.name}"], consumer.silences) for consumer in self._sips]
        yield family("away_sip_silences_total", "Times that a silent channel's quotes were withdrawn", ["feed"], rows)
        submitted = sum(quotes.submitted for quotes in self._all_quotes())
        yield family("away_quotes_total", "Quote changes sent to the engine", [], [([], submitted)])
        rows = [([name], self._held(name)) for name in self._shown()]
        yield family("away_held_quotes", "Quotes that are out of sight, and protected as last seen", ["venue"], rows)
        yield from self._collect_sources()

    def _collect_sources(self) -> Iterator[Metric]:
        feeds = self._direct.items()
        rows: list[tuple[list[str], float]] = [([name], feed.source() == "direct") for name, feed in feeds]
        yield family("away_direct", "1 while the venue is read from its direct feed", ["venue"], rows)
        rows = [([name], feed.latency_ns / SECOND_NS) for name, feed in feeds]
        yield family("away_latency_seconds", "The age of the direct feed's latest message on arrival", ["venue"], rows)
        rows = [([name, reason], count) for name, feed in feeds for reason, count in feed.failovers.items()]
        yield family("away_failovers_total", "Fail-overs from the direct feed", ["venue", "reason"], rows)
        rows = [([name], feed.returns) for name, feed in feeds]
        yield family("away_returns_total", "Returns to the direct feed", ["venue"], rows)
        rows = [([name, how], count) for name, feed in feeds for how, count in feed.follower.recovery.outcomes.items()]
        yield family("away_recoveries_total", "Attempts to mend the direct feed", ["venue", "outcome"], rows)

    def _consumers(self, sip: SipConfig, on_tape: dict[str, str], on_opra: dict[str, str]) -> list[SipConsumer]:
        tape = {ord(letter): self._equities[name] for letter, name in on_tape.items()}
        if ord("T") in tape:
            tape[ord("Q")] = tape[ord("T")]
        opra = {ord(letter): self._options[name] for letter, name in on_opra.items()}
        tape_sink = partial(self._sink, tape, sip.shares_per_size, sip.max_quote_delay_ms * MS_NS)
        silence = VenueSilence(tape.values(), sip.max_venue_silence_ms * MS_NS)
        return [
            SipConsumer(name, channels, sip, sink, its_silence)
            for name, channels, sink, its_silence in (
                ("cqs", sip.cqs, tape_sink, silence),
                ("uqdf", sip.uqdf, tape_sink, silence),
                ("opra", sip.opra, partial(self._sink, opra, 1, 0), VenueSilence((), 0)),
            )
            if channels
        ]

    def _sink(self, venues: dict[int, VenueQuotes], shares_per_size: int, max_delay_ns: int, channel: str) -> Sink:
        return Sink(channel, venues, self._regulation, shares_per_size, max_delay_ns)

    def _on_round_lot(self) -> None:
        for direct in self._direct.values():
            direct.on_round_lot()

    def _shown(self) -> list[str]:
        seen = {quotes.name for quotes in self._all_quotes() if quotes.submitted or quotes.quoted()}
        return sorted(self._configured | seen)

    def _held(self, name: str) -> int:
        return sum(quotes.held() for quotes in self._all_quotes() if quotes.name == name)

    def _all_quotes(self) -> list[VenueQuotes]:
        return [*self._equities.values(), *self._options.values()]

    def _feeds(self) -> Iterator[tuple[str, Receiver, list[Stream]]]:
        for name, direct in self._direct.items():
            yield name, direct.follower.receiver, [unit.stream for unit in direct.follower.units.values()]
        for consumer in self._sips:
            yield f"sip/{consumer.name}", consumer.receiver, consumer.streams()

    def _venue_status(self, name: str) -> dict[str, Any]:
        its_quotes = [quotes for quotes in self._all_quotes() if quotes.name == name]
        symbols = sum(quotes.quoted() for quotes in its_quotes)
        direct = self._direct.get(name)
        if direct is None:
            source, reason, detail = "sip" if its_quotes else "none", "unconfigured", "the venue has no direct feed"
        else:
            source, reason, detail = direct.source(), direct.reason, REASONS[direct.reason]
        counts = {"symbols_quoted": symbols, "symbols_held": self._held(name)}
        return {"source": source, "reason": reason, "detail": detail, **counts}


def _total(streams: list[Stream], count: str) -> int:
    return sum(getattr(stream, count) for stream in streams)
