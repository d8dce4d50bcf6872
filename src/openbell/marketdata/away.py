"""Every feed that the venue consumes, behind one object. What it learns goes to `submit` as engine commands."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from prometheus_client import Metric

from openbell.engine.vocabulary.commands import Command
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata.config import AwayVenue, SipConfig, check_venues, tape_id
from openbell.marketdata.direct import REASONS, DirectFeed
from openbell.marketdata.follower import Tasks
from openbell.marketdata.quotes import VenueQuotes
from openbell.marketdata.receiver import Receiver
from openbell.marketdata.sip.consumer import SipConsumer
from openbell.marketdata.sip.participants import equity_names, option_names
from openbell.marketdata.sip.sink import Sink
from openbell.marketdata.stream import Stream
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
    ) -> None:
        check_venues(venues, sip)
        self._configured = {venue.name for venue in venues}
        self._is_listed = is_listed
        self._submit = submit
        tape_ids = {tape_id(venue.sip_id): venue.name for venue in venues if venue.sip_id}
        opra_ids = {venue.opra_id: venue.name for venue in venues if venue.opra_id}
        on_tape = equity_names(tape_ids, tape_id(sip.own_id)) if sip.cqs or sip.uqdf else {}
        on_opra = option_names(opra_ids, sip.own_opra_id) if sip.opra else {}

        # Direct feeds carry equities only, so a venue's options stay on OPRA whatever becomes of them.
        self._equities = {name: VenueQuotes(name, is_listed, submit) for name in on_tape.values()}
        self._options = {name: VenueQuotes(name, is_listed, submit) for name in on_opra.values()}
        self._direct: dict[str, DirectFeed] = {}
        for venue in venues:
            if venue.direct is not None:
                quotes = self._equities[venue.name] = VenueQuotes(venue.name, is_listed, submit, venue.direct.odd_lots)
                sip_id = next((letter for letter, name in on_tape.items() if name == venue.name), "")
                self._direct[venue.name] = DirectFeed(venue.direct, quotes, sip_id)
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
        seen = {quotes.name for quotes in self._all_quotes() if quotes.submitted}
        feeds = {
            name: {
                "lines": {line.name: line.status() for line in receiver.lines},
                **{count: _total(streams, count) for count in _STREAM_COUNTS},
            }
            for name, receiver, streams in self._feeds()
        }
        return {"venues": {name: self._venue_status(name) for name in sorted(self._configured | seen)}, "feeds": feeds}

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
        return [
            SipConsumer(name, channels, sip, partial(self._sink, venues, shares_per_size))
            for name, channels, venues, shares_per_size in (
                ("cqs", sip.cqs, tape, sip.shares_per_size),
                ("uqdf", sip.uqdf, tape, sip.shares_per_size),
                ("opra", sip.opra, opra, 1),
            )
            if channels
        ]

    def _sink(self, venues: dict[int, VenueQuotes], shares_per_size: int, channel: str) -> Sink:
        return Sink(channel, venues, shares_per_size, self._is_listed, self._submit)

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
        return {"source": source, "reason": reason, "detail": detail, "symbols_quoted": symbols}


def _total(streams: list[Stream], count: str) -> int:
    return sum(getattr(stream, count) for stream in streams)
