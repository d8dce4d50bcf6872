import asyncio
import json
import socket
import time

import pytest
from structlog.testing import capture_logs

from openbell.engine.vocabulary.commands import AwayQuote
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import OrderShown, StatusChanged
from openbell.engine.vocabulary.terms import TradingState
from openbell.marketdata.away import AwayFeeds
from openbell.marketdata.config import AwayVenue, Channel, DirectConfig, FeedConfig, SipConfig
from openbell.marketdata.eastern import age_ns, second_of_day
from openbell.marketdata.net import parse_address
from openbell.marketdata.quotes import FLUSH_SYMBOLS
from tests.marketdata.packets import cqs, cqs_short, itch, itch_add, mold, pitch, pitch_add, pitch_delete, pitch_message
from tests.marketdata.rig import AAPL, consuming, free_address, metric, publishing, running, send, until, with_recovery

NOTHING = (None, 0, None, 0)
ON_SIP = (90_000, 100, 110_000, 200)


def venue(**settings):
    return AwayVenue(
        name="AWAY", sip_id="Z", direct=DirectConfig(**{"a": free_address(), "max_latency_ms": 0, **settings})
    )


def bid(price, size=100):
    return (price, size, None, 0)


@pytest.fixture
def sip():
    return SipConfig(cqs=(Channel(a=free_address()),))


async def quote_on_sip(away, sip):
    await away.play(sip.cqs[0].a, cqs(1, cqs_short("Z", 900, 1100)))


async def test_nothing_configured_means_nothing_runs():
    async with consuming() as away:
        assert (away.feeds.tasks(), away.feeds.knows("NYSE")) == ({}, False)
        assert away.feeds.status() == {"venues": {}, "feeds": {}}


@pytest.mark.parametrize("protocol", ["pitch", "itch"])
@pytest.mark.parametrize(
    ("odd_lots", "expected"),
    [
        ("ignore", (99_700, 100, 100_400, 100)),
        ("one-price", (99_800, 100, 100_300, 100)),
        ("across-prices", (99_900, 100, 100_200, 100)),
    ],
)
async def test_odd_lots_count_as_the_venue_reports_them(protocol, odd_lots, expected):
    depth = [(0, 60), (100, 50), (200, 70), (200, 40), (300, 150)]
    orders = [("B", size, 100_000 - step) for step, size in depth] + [
        ("S", size, 100_100 + step) for step, size in depth
    ]
    pack, add = (pitch, pitch_add) if protocol == "pitch" else (mold, itch_add)
    config = venue(protocol=protocol, odd_lots=odd_lots)
    async with consuming(config) as away:
        await away.play(config.direct.a, pack(1, *(add(n, *order) for n, order in enumerate(orders))))
        assert away.quote("AWAY") == expected


async def test_only_a_change_to_a_listed_symbols_quote_is_submitted():
    config = venue()
    messages = [
        pitch_add(1, "B", 100, 500),
        pitch_add(2, "B", 100, 400),
        pitch_add(3, "B", 100, 500, "OTHER"),
        pitch_message(0x31, "I12s", 0, b"AAPL    H0  "),
        pitch_message(0x31, "I12s", 0, b"AAPL    T0  "),
        pitch_add(4, "B", 100, 2**64 - 1),
        pitch_delete(1),
        pitch_message(0x2D, "I", 0),
    ]
    async with consuming(config) as away:
        await away.play(config.direct.a, *(pitch(n, message) for n, message in enumerate(messages, 1)))
    bids = [(500, 100), (NO_PRICE, 0), (500, 100), (400, 100), (NO_PRICE, 0)]
    assert away.of(AwayQuote) == [AwayQuote("AWAY", "AAPL", *side, NO_PRICE, 0) for side in bids]


async def test_each_itch_message_moves_the_book():
    config = venue(protocol="itch")
    steps = [
        (itch("F", "QcI8sI4s", 1, b"B", 900, b"AAPL    ", 500, b"FIRM"), bid(500, 900)),
        (itch("E", "QIQ", 1, 100, 1), bid(500, 800)),
        (itch("C", "QIQcI", 1, 100, 2, b"Y", 501), bid(500, 700)),
        (itch("X", "QI", 1, 200), bid(500, 500)),
        (itch("U", "QQII", 1, 2, 80, 600), NOTHING),
        (itch("R", "8sccI14x", b"AAPL    ", b"Q", b"N", 40), bid(600, 80)),
        (itch("H", "8scx4s", b"AAPL    ", b"P", b"LUDP"), NOTHING),
        (itch("H", "8scx4s", b"AAPL    ", b"T", b"    "), bid(600, 80)),
        (itch("h", "8scc", b"AAPL    ", b"Q", b"H"), NOTHING),
        (itch("h", "8scc", b"AAPL    ", b"Q", b"T"), bid(600, 80)),
        (b"", bid(600, 80)),
        (itch("D", "Q", 2), NOTHING),
    ]
    async with consuming(config) as away:
        for sequence, (message, expected) in enumerate(steps, 1):
            await away.play(config.direct.a, mold(sequence, message))
            assert away.quote("AWAY") == expected, message


async def test_the_b_line_covers_for_the_a_line_and_malformed_packets_are_skipped(sip):
    config = venue(b=free_address(), max_gap_ms=10_000)
    first, second, third = (pitch_add(n, "B", 100, n * 100) for n in (1, 2, 3))
    async with consuming(config, sip=sip) as away:
        await away.play(config.direct.a, pitch(1, first), b"", pitch(2, second)[:-1], pitch(3, third))
        await away.play(config.direct.b, pitch(1, first, second))
        assert (away.quote("AWAY"), away.source("AWAY")) == (bid(300), ("direct", "healthy"))
        assert metric(away.feeds, "away_malformed_total", feed="AWAY", line="a") == 2
        assert metric(away.feeds, "away_failovers_total", reason="gap") == 0
        json.dumps(away.feeds.status())


async def test_a_gap_fails_over_to_the_sip_until_it_is_filled(sip):
    config = venue()
    with capture_logs() as logs:
        async with consuming(config, sip=sip) as away:
            await quote_on_sip(away, sip)
            await away.play(config.direct.a, pitch(1, pitch_add(1, "B", 100, 500)))
            assert away.quote("AWAY") == bid(500)
            await away.play(config.direct.a, pitch(3))
            assert (away.quote("AWAY"), away.source("AWAY")) == (ON_SIP, ("sip", "gap"))
            await away.play(config.direct.a, pitch(2, pitch_add(2, "B", 100, 600)))
            assert (away.quote("AWAY"), away.source("AWAY")) == (bid(600), ("direct", "healthy"))
    assert metric(away.feeds, "away_failovers_total", venue="AWAY", reason="gap") == 1
    assert metric(away.feeds, "away_returns_total", venue="AWAY") == 1
    assert [entry["event"] for entry in logs][-2:] == ["direct feed failed over", "direct feed returned"]


async def test_silence_and_an_operator_each_fail_over(sip):
    config = venue(max_silence_ms=300)
    async with consuming(config, sip=sip) as away:
        await quote_on_sip(away, sip)
        await away.play(config.direct.a, pitch(1, pitch_add(1, "B", 100, 500)))
        await until(lambda: away.source("AWAY") == ("sip", "silence"))
        assert away.quote("AWAY") == ON_SIP
        await away.play(config.direct.a, pitch(2))
        assert away.quote("AWAY") == bid(500)
        away.feeds.set_source("AWAY", sip_only=True)
        await away.play(config.direct.a, pitch(2, pitch_add(2, "B", 100, 600)))
        assert (away.quote("AWAY"), away.source("AWAY")) == (ON_SIP, ("sip", "operator"))
        away.feeds.set_source("AWAY", sip_only=False)
        await away.play(config.direct.a, pitch(3))
        assert away.quote("AWAY") == bid(600)


@pytest.mark.parametrize("protocol", ["pitch", "itch"])
async def test_latency_fails_over_until_a_timely_message_comes(sip, protocol):
    config = venue(protocol=protocol, max_latency_ms=10_000)

    def packet(sequence, age_s):
        second = second_of_day(int(time.time()) - age_s)
        if protocol == "itch":
            return mold(sequence, b"", itch_add(sequence, "B", 100, 500, time_ns=second * 10**9))
        return pitch(sequence, pitch_message(0x20, "I", second), pitch_add(sequence, "B", 100, 500))

    async with consuming(config, sip=sip) as away:
        await quote_on_sip(away, sip)
        await away.play(config.direct.a, packet(1, 0), packet(3, 60), pitch(5) if protocol == "pitch" else mold(5))
        assert (away.quote("AWAY"), away.source("AWAY")) == (ON_SIP, ("sip", "latency"))
        await away.play(config.direct.a, packet(5, 0))
        assert (away.quote("AWAY"), away.source("AWAY")) == (bid(500, 300), ("direct", "healthy"))


def test_age_is_right_across_midnight():
    assert age_ns(86_399 * 10**9, 1_799_125_201 * 10**9) == 2 * 10**9  # a second after midnight in New York


async def test_an_itch_gap_is_filled_from_the_re_request_server():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as server:
        config = venue(protocol="itch", gap_server=free_address())
        server.bind(parse_address(config.direct.gap_server))
        server.settimeout(10)
        async with consuming(config) as away:
            await away.play(config.direct.a, mold(1, itch_add(1, "B", 100, 500)), mold(3))
            request, asker = await asyncio.to_thread(server.recvfrom, 100)
            assert request == mold(2)[:18] + b"\0\1"
            server.sendto(mold(2, itch_add(2, "B", 100, 600)), asker)
            await until(lambda: away.quote("AWAY") == bid(600))


async def test_a_late_join_stays_on_the_sip_or_without_one_uses_what_it_has(sip):
    for its_sip, source, quote in ((sip, ("sip", "gap"), NOTHING), (None, ("direct", "partial"), bid(500))):
        config = venue()
        async with consuming(config, sip=its_sip) as away:
            await away.play(config.direct.a, pitch(900, pitch_add(1, "B", 100, 500)), pitch(901))
            assert (away.source("AWAY"), away.quote("AWAY")) == (source, quote)


@pytest.mark.parametrize("restart_at", [1, 90], ids=["with a new journal", "having lost packets in a crash"])
async def test_another_openbell_that_started_first_and_then_restarts(restart_at):
    feed = with_recovery()
    servers = {"gap_server": feed.gap_listen, "gap_channel": feed.gap_channel, "spin_server": feed.spin_listen}
    async with publishing(feed) as first:
        first.publish(StatusChanged(AAPL, TradingState.OPEN, False), OrderShown(AAPL, 1, True, 100, 900), clear=True)
        await first.sent()
        async with consuming(venue(a=feed.equities, max_latency_ms=10_000, **servers)) as away:
            first.publish(OrderShown(AAPL, 2, True, 100, 100))
            await until(lambda: away.quote("AWAY") == bid(900))
            await first.publisher.close()
            async with publishing(FeedConfig(equities=feed.equities), restart_at) as second:
                second.publish(OrderShown(AAPL, 3, True, 100, 500), clear=True)
                await until(lambda: away.quote("AWAY") == bid(500))
                assert away.source("AWAY") == ("direct", "healthy")


async def test_a_change_in_many_symbols_is_spread_over_turns_of_the_loop():
    config, commands, symbols = venue(), [], 4 * FLUSH_SYMBOLS
    feeds = AwayFeeds([config], SipConfig(), lambda _: True, commands.append)
    await feeds.start()
    adds = [pitch_add(n, "B", 100, 500, f"S{n}") for n in range(symbols)]
    send(config.direct.a, *(pitch(1 + n, *adds[n : n + 250]) for n in range(0, symbols, 250)))
    async with running(*feeds.tasks().values()), asyncio.timeout(10):
        while (before := len(commands)) < symbols:
            await asyncio.sleep(0)
            assert len(commands) - before <= FLUSH_SYMBOLS
    await feeds.close()
