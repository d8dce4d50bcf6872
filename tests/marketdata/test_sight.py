"""Quotes that we have lost sight of (rule N2), the prices behind the best (N3), and slow venues (N5)."""

import asyncio
import socket

import pytest
from structlog.testing import capture_logs

from openbell.engine.vocabulary.commands import AwayDepth, AwayQuote, DropQuotes, LoseSight, SetSlow
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.marketdata.config import AwayVenue, Channel, DirectConfig, SipConfig
from openbell.marketdata.protected import Quote, with_newer
from tests.marketdata import packets as build
from tests.marketdata.packets import BLOCK_S, cqs, cqs_short, pitch, pitch_add, pitch_delete
from tests.marketdata.rig import consuming, free_address, metric, send, until

NOTHING = (None, 0, None, 0)
LAST_SEEN = (100_000, 100, 100_500, 100)
BOOK = pitch(1, pitch_add(1, "B", 100, 100_000), pitch_add(2, "S", 100, 100_500))
CALL = "XYZ270115C00100000"


def venue(**settings):
    settings = {"a": free_address(), "max_latency_ms": 0, "max_silence_ms": 0, **settings}
    return AwayVenue(name="AWAY", sip_id="Z", direct=DirectConfig(**settings))


def on_sip(name="cqs", **settings):
    return SipConfig(**{name: (Channel(a=free_address()),), **settings})


async def test_a_gap_with_no_sip_leaves_the_quote_protected_until_the_feed_is_whole():
    config = venue(spin_server=free_address(socket.SOCK_STREAM))  # where nothing listens
    async with consuming(config) as away:
        await away.play(config.direct.a, BOOK, pitch(4, pitch_add(3, "S", 100, 110_000)))
        await until(lambda: away.source("AWAY") == ("direct", "partial"))
        assert away.commands == [AwayQuote("AWAY", "AAPL", *LAST_SEEN), LoseSight("AWAY", False)]
        assert metric(away.feeds, "away_recoveries_total", outcome="failed") >= 1
        assert metric(away.feeds, "away_held_quotes", venue="AWAY") == 1
        await away.play(config.direct.a, pitch(5, pitch_add(4, "S", 200, 100_300)))
        await until(lambda: away.quote("AWAY") == (100_000, 100, 100_300, 200))
        await away.play(config.direct.a, pitch(6, build.UNIT_CLEAR, pitch_add(5, "B", 100, 90_000)))
        await until(lambda: away.quote("AWAY") == (90_000, 100, None, 0))
        assert away.feeds.status()["venues"]["AWAY"]["symbols_held"] == 0


async def test_a_quote_that_turns_out_unchanged_is_confirmed():
    config = venue()
    async with consuming(config) as away:
        away.feeds.resume([AwayQuote("AWAY", "AAPL", *LAST_SEEN)], {})
        await away.play(config.direct.a, BOOK)
    assert away.commands == [LoseSight("AWAY", False), AwayQuote("AWAY", "AAPL", *LAST_SEEN)]


async def test_the_silence_limit_ends_a_hold_though_the_feed_goes_on_and_that_is_logged():
    config = venue(max_silence_ms=300)
    with capture_logs() as logs:
        async with consuming(config) as away, asyncio.timeout(15):
            send(config.direct.a, BOOK)
            await until(lambda: away.of(AwayQuote))
            send(config.direct.a, pitch(4, pitch_add(3, "B", 100, 90_000)))
            while away.quote("AWAY") != (90_000, 100, None, 0):
                await away.play(config.direct.a, pitch(5))
    assert [entry["symbols"] for entry in logs if entry["event"].endswith("are given up")] == [1]


async def test_a_gap_holds_only_what_the_sip_has_not_spoken_for():
    config, sip = venue(), on_sip()
    async with consuming(config, sip=sip) as away:
        await away.play(config.direct.a, BOOK, pitch(9))
        assert (away.source("AWAY"), away.quote("AWAY")) == (("sip", "gap"), LAST_SEEN)
        await away.play(sip.cqs[0].a, cqs(1, cqs_short("Z", 0, 0)))
        assert away.quote("AWAY") == NOTHING


async def test_after_a_restart_each_quote_stands_until_its_sip_replaces_it_or_they_all_go_at_once():
    sip = on_sip(opra=(Channel(a=free_address()),), max_silence_ms=0)
    names = {"ARCA": "AAPL", "EDGX": "AAPL", "BZX": "AAPL", "CBOE": CALL, "MINE": "AAPL"}
    async with consuming(sip=sip) as away:
        unfed = away.feeds.resume([AwayQuote(name, symbol, *LAST_SEEN) for name, symbol in names.items()], {})
        assert [quote.venue for quote in unfed] == ["MINE"]
        assert away.commands == [LoseSight(name, name == "CBOE") for name in ("EDGX", "ARCA", "BZX", "CBOE")]
        await away.play(sip.cqs[0].a, cqs(70, cqs_short("P", 900, 905)))
        await until(lambda: away.quote("ARCA") == (90_000, 100, 90_500, 200))
        assert len(away.commands) == 5
        await away.play(sip.cqs[0].a, cqs(71, build.cqs_message("CZ")))
        await until(lambda: away.of(DropQuotes) == [DropQuotes("AAPL", ["EDGX", "ARCA", "BZX"])])
    async with consuming(sip=on_sip("opra", max_silence_ms=50)) as away:
        away.feeds.resume([AwayQuote(name, CALL, *LAST_SEEN) for name in ("BOX", "CBOE")], {})
        await until(lambda: away.of(DropQuotes) == [DropQuotes(CALL, ["BOX", "CBOE"])])


@pytest.mark.parametrize(
    ("newer", "expected"),
    [
        ((0, 0), (100, 105)),
        ((99, 106), (100, 105)),
        ((101, 104), (101, 104)),
        ((105, 0), (105, NO_PRICE)),
        ((98, 100), (98, 100)),
    ],
)
def test_a_held_side_stands_unless_a_newer_order_betters_it_or_shows_that_it_has_gone(newer, expected):
    quote = with_newer(Quote(100, 1, 105, 1), Quote(newer[0], 1, newer[1], 1))
    assert (quote.bid, quote.ask) == expected


@pytest.mark.parametrize(
    ("odd_lots", "behind"),
    [
        ("ignore", [503, 200, 504, 100, 505, 100, 506, 100]),
        ("one-price", [502, 100, 503, 200, 504, 100, 505, 100]),
        ("across-prices", [502, 100, 503, 200, 504, 100, 505, 100]),
    ],
)
async def test_the_prices_behind_the_best_are_those_that_the_venue_would_quote_next(odd_lots, behind):
    config, sip = venue(odd_lots=odd_lots), on_sip()
    offers = [(100, 500), (30, 501), (60, 502), (60, 502), (250, 503), *((100, price) for price in range(504, 509))]
    adds = [pitch_add(number, "S", *offer) for number, offer in enumerate(offers)]
    async with consuming(config, sip=sip) as away:
        await away.play(sip.cqs[0].a, cqs(1, cqs_short("Z", 4, 6)))
        await away.play(config.direct.a, pitch(1, *adds), pitch(11, pitch_delete(9)))
        await until(lambda: away.of(AwayDepth))
        await away.play(config.direct.a, pitch(99))
    assert away.of(AwayDepth) == [AwayDepth("AWAY", "AAPL", [], behind), AwayDepth("AWAY", "AAPL", [], [])]


@pytest.mark.parametrize("name", ["cqs", "uqdf"])
async def test_a_venue_is_slow_from_a_quote_that_took_over_a_second_until_a_timely_one(name):
    def quote(sequence, late_s):
        if name == "cqs":
            return cqs(sequence, cqs_short("P", 900 + sequence, 1000, sent_s=BLOCK_S - late_s))
        return build.mold(sequence, build.uqdf_long("P", sequence * 10_000, 10_000_000, sent_s=BLOCK_S - late_s))

    sip = on_sip(name)
    async with consuming(sip=sip) as away:
        await away.play(getattr(sip, name)[0].a, quote(1, 0), quote(2, 2), quote(3, 2), quote(4, 0))
    told = [command.active if isinstance(command, SetSlow) else "quote" for command in away.commands]
    assert told == ["quote", True, "quote", "quote", "quote", False]


async def test_a_venue_that_stops_quoting_while_others_go_on_is_slow_if_that_is_configured():
    sip = on_sip(max_venue_silence_ms=50)
    async with consuming(sip=sip) as away, asyncio.timeout(15):
        await away.play(sip.cqs[0].a, cqs(1, cqs_short("P", 900, 905)))
        sequence = 2
        while not away.of(SetSlow):
            await away.play(sip.cqs[0].a, cqs(sequence, cqs_short("K", 910, 915, "OTHER")))
            sequence += 1
        await away.play(sip.cqs[0].a, cqs(sequence, cqs_short("P", 910, 915)))
    assert away.of(SetSlow) == [SetSlow("ARCA", True), SetSlow("ARCA", False)]
