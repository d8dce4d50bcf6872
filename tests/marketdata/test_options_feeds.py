"""The options and complex feeds over sockets: publishing, recovery and `openbell feed listen`."""

import asyncio
import json
import socket
import struct

import msgspec
import pytest
from structlog.testing import capture_logs

from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.terms import Feed, Listing, TradingState
from openbell.marketdata import publisher
from openbell.marketdata.config import FeedConfig
from openbell.marketdata.decode import pitch
from openbell.marketdata.pitch import wire
from tests.cli.test_feed import command
from tests.marketdata.rig import AAPL, CALL, PUT, SPREAD, all_feeds, free_address, metric, publishing, tapped, until
from tests.marketdata.test_recovery import logged_in, spin_of

IMAGES = {
    Feed.OPTIONS: [
        tape.SeriesListed(CALL, "XYZ"),
        tape.StatusChanged(CALL, TradingState.OPEN, False),
        tape.SeriesListed(PUT, "XYZ"),
        tape.StatusChanged(PUT, TradingState.QUEUING, False),
        tape.OrderShown(CALL, 1, True, 5, 10_500),
    ],
    Feed.COMPLEX: [
        tape.StrategyListed(SPREAD, "XYZ", [CALL, PUT], [1, -1]),
        tape.StatusChanged(SPREAD, TradingState.OPEN, False),
        tape.OrderShown(SPREAD, 1, True, 5, -2_500),
    ],
}
both_feeds = pytest.mark.parametrize("feed", IMAGES)


def messages_of(packets, sequenced):
    return [m for packet in packets if wire.is_sequenced(packet) == sequenced for m in wire.split(packet)]


async def read_until(client, kind):
    messages = []
    while (message := await client.next())[1] != kind:
        messages.append(message)
    return messages


def saved(config, folder):
    settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in msgspec.structs.asdict(config).items())
    (folder / "venue.toml").write_text("[feed]\n" + settings)
    return str(folder / "venue.toml")


@pytest.mark.parametrize(
    ("gap", "spin", "ports"),
    [
        (30010, 30011, "30010 30011 30210 30211 30410 30411"),
        (100, 300, "100 300 301 501 502 702"),
        (0, 0, "0 0 0 0 0 0"),
    ],
)
def test_two_keys_give_every_feed_its_own_servers(gap, spin, ports):
    config = FeedConfig(gap_listen=f"127.0.0.1:{gap}", spin_listen=f"127.0.0.1:{spin}", unit=254)
    addresses = [config.server_address(feed, key) for feed in Feed for key in ("gap_listen", "spin_listen")]
    assert addresses == [f"127.0.0.1:{port}" for port in ports.split()]
    assert [config.unit_of(feed) for feed in Feed] == [254, 255, 1]


async def test_a_feed_is_out_of_the_log_until_it_lists_something_and_a_derived_port_may_be_taken():
    with socket.create_server(("127.0.0.1", 0)) as taken, capture_logs() as logs:
        config = FeedConfig(options=free_address(), spin_listen=f"127.0.0.1:{taken.getsockname()[1] - 200}")
        async with publishing(config, feed=Feed.OPTIONS) as venue:
            for _ in range(2):
                venue.publish(clear=True)
                await venue.sent()
            assert (logs, metric(venue.publisher, "feed_unheard_total")) == ([], 1)
            venue.publish(*IMAGES[Feed.OPTIONS])
            await venue.sent()
    assert (logs[0]["key"], logs[1]["event"]) == ("feed.options_spin_listen", "publishing")


async def test_mappings_and_definitions_repeat_until_they_are_delisted(monkeypatch):
    monkeypatch.setattr(publisher, "REPEAT_REST_S", 0.01)
    config, heard, other = all_feeds(), [], Listing("other", Feed.COMPLEX, "C00002")
    async with tapped(config.complex, heard.append), publishing(config, feed=Feed.COMPLEX) as venue:
        packets = venue.publish(*IMAGES[Feed.COMPLEX], tape.StrategyListed(other, "XYZ", [PUT, AAPL], [1, 100]))
        await until(lambda: len(heard) > len(packets))
        assert [r["symbol"] for r in pitch.complex_orders(heard[-1])] == ["00000a", "00000b", "C00001", "C00002"]
        venue.publish(tape.OrderRemoved(SPREAD, 1), tape.Delisted(SPREAD))
        await until(lambda: heard[-1][2] == 2 and not wire.is_sequenced(heard[-1]))
        assert [r["symbol"] for r in pitch.complex_orders(heard[-1])] == ["00000b", "C00002"]
        assert {packet[3] for packet in heard} == {3}
        assert metric(venue.publisher, "feed_next_sequence") == venue.encoder.next_sequence


@both_feeds
async def test_a_gap_request_counts_only_sequenced_messages(feed):
    config, heard = all_feeds(), []
    async with tapped(config.gap_address(feed), heard.append), publishing(config, feed=feed) as venue:
        sent = messages_of(venue.publish(*IMAGES[feed], clear=True), sequenced=True)
        await venue.sent()
        async with logged_in(config.server_address(feed, "gap_listen")) as client:
            for unit, count, status in ((1, 1, b"I"), (1 + feed, len(sent), b"O"), (1 + feed, len(sent) - 1, b"A")):
                client.send(0x03, "BIH", unit, 2, count)
                assert (await client.next())[-1:] == status
        await until(lambda: messages_of(heard, sequenced=True))
        assert messages_of(heard, sequenced=True) == sent[1:]
        assert metric(venue.publisher, "feed_gap_requests_total", feed=feed.name.lower(), status="A") == 1


async def test_the_spin_server_gives_definitions_and_an_image_without_what_was_delisted():
    config = all_feeds()
    many = [tape.SeriesListed(Listing(f"XYZ270219C{n:08}", Feed.OPTIONS, f"{n:06}"), "XYZ") for n in range(1, 2500)]
    overnight = tape.StatusChanged(CALL, TradingState.OPEN, False)
    overnight.global_hours = True
    async with publishing(config, feed=Feed.OPTIONS) as venue:
        packets = venue.publish(*IMAGES[Feed.OPTIONS], overnight, *many, clear=True)
        venue.publish(tape.Delisted(PUT))
        await venue.sent()
        async with logged_in(config.options_spin_listen) as client:
            client.send(0x84, "I", 0)
            assert await client.next() == struct.pack("<BBIIc", 11, 0x85, 0, 2500, b"A")
            assert await read_until(client, 0x86) == [m for m in messages_of(packets, False) if b"00000b" not in m]
            client.send(0x81, "I", venue.encoder.next_sequence - 1)
            response, *image = await read_until(client, 0x83)
    assert response == struct.pack("<BBIIc", 11, 0x82, venue.encoder.next_sequence - 1, 1, b"A")
    *_, add, status = [message for message in messages_of(packets, sequenced=True) if message[1] in (0x22, 0x31)]
    assert [message[6:] for message in image[2:]] == [status[6:], add[6:]]


async def test_a_complex_spin_defines_its_strategies():
    config = all_feeds()
    async with publishing(config, feed=Feed.COMPLEX) as venue:
        venue.publish(*IMAGES[Feed.COMPLEX], clear=True)
        await venue.sent()
        async with logged_in(config.complex_spin_listen) as client:
            image = await spin_of(client, venue.encoder.next_sequence - 1, pitch.complex_orders)
    assert [record["type"] for record in image] == ["0xB1", "0x20", "0x9A", "0x31", "0x22"]


@both_feeds
async def test_listen_joins_late_and_names_the_series(feed, tmp_path):
    shared = free_address()
    config = all_feeds(equities=shared, options=shared, complex=shared)
    async with publishing(config) as stocks, publishing(config, feed=feed) as venue:
        venue.publish(*IMAGES[feed], clear=True)
        await venue.sent()
        arguments = ("--config", saved(config, tmp_path), "--book", "--json", "--symbol", "xyz   270115c00100000")
        async with command("listen", "--feed", feed.name, *arguments) as listener:
            stocks.publish(tape.OrderShown(AAPL, 1, True, 5, 100), clear=True)
            venue.publish(tape.OrderReduced(IMAGES[feed][-1].listing, 1, 2))
            book = json.loads(await asyncio.wait_for(listener.process.stdout.readline(), 20))
    if feed is Feed.OPTIONS:
        assert (book["symbol"], book["bids"]) == (CALL.symbol, [{"order_id": 1, "price": "1.05", "quantity": 3}])
    else:
        assert book["legs"] == [{"symbol": CALL.symbol, "ratio": 1}, {"symbol": PUT.symbol, "ratio": -1}]
        assert book["bids"] == [{"order_id": 1, "price": "-0.25", "quantity": 3}]
    assert book["whole"]


async def test_listen_prints_one_series_messages_with_its_auctions():
    config = all_feeds()
    arguments = ("--feed", "options", "--address", config.options, "--symbol", PUT.symbol, "--count", "4")
    async with command("listen", *arguments) as listener, publishing(config, feed=Feed.OPTIONS) as venue:
        started = tape.AuctionStarted(PUT, 8, tape.AuctionKind.ROUTE_TIMER, True, 5, 100, 0)
        venue.publish(*IMAGES[Feed.OPTIONS], tape.SeriesListed(PUT, "XYZ"), started)
        venue.publish(tape.AuctionEnded(CALL, 7), tape.AuctionEnded(PUT, 8))
        code, lines, errors = await listener.finish()
    named = [[name, f"symbol={PUT.symbol}"] for name in ("SymbolMapping", "TradingStatus", "AuctionNotice")]
    assert (code, [line.split()[1:3] for line in lines], errors) == (0, [*named, ["AuctionCancel", "auction_id=8"]], "")
