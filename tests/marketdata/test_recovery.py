"""The gap and spin servers, first byte by byte and then with our own client."""

import asyncio
import struct
from contextlib import asynccontextmanager, closing

import pytest

from openbell.engine.vocabulary.tape import OrderModified, OrderRemoved, OrderShown, StatusChanged
from openbell.engine.vocabulary.terms import Feed, Listing, TradingState
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.decode import pitch as decoders
from openbell.marketdata.follower import Follower
from openbell.marketdata.net import parse_address
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.gap_server import MAX_BACK, History, Quota
from openbell.marketdata.pitch.image import Image
from tests.marketdata.packets import pitch, pitch_delete, pitch_message
from tests.marketdata.rig import AAPL, Flow, free_address, publishing, running, send, tapped, until, with_recovery


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer, self.unread = reader, writer, []

    def send(self, kind, layout, *fields):
        self.writer.write(pitch(0, pitch_message(kind, layout, *fields), unit=0))

    async def next(self, skipping=0x80):
        async with asyncio.timeout(10):
            while not self.unread:
                header = await self.reader.readexactly(8)
                body = await self.reader.readexactly(header[0] + 256 * header[1] - 8)
                self.unread = [message for message in wire.split(header + body) if message[1] != skipping]
        return self.unread.pop(0)


async def spin_of(client, sequence, decode=decoders.equities):
    client.send(0x81, "I", sequence)
    response, messages = await client.next(), []
    assert (response[:6], response[-1:]) == (struct.pack("<BBI", 11, 0x82, sequence), b"A")
    while (message := await client.next())[1] != 0x83:
        messages.append(message)
    return list(decode(pitch(0, *messages)))


@asynccontextmanager
async def connected(address):
    client = Client(*await asyncio.open_connection(*parse_address(address)))
    with closing(client.writer):
        yield client


@asynccontextmanager
async def logged_in(address, sub_id=b"0001", password=b"secret    ", status=b"A"):
    async with connected(address) as client:
        for byte in pitch(0, pitch_message(0x01, "4s4s2s10s", sub_id, b"OPEN", b"  ", password), unit=0):
            client.writer.write(bytes([byte]))
            await asyncio.sleep(0)
        assert await client.next() == b"\x03\x02" + status
        yield client


async def test_a_wrong_login_is_answered_and_disconnected(monkeypatch):
    monkeypatch.setenv("FEED_PASSWORD", "secret")
    config = with_recovery(password_env="FEED_PASSWORD")
    async with publishing(config), logged_in(config.gap_listen):
        for wrong in ({"password": b"guess     ", "status": b"N"}, {"sub_id": b"0002", "status": b"S"}):
            async with logged_in(config.gap_listen, **wrong) as client:
                assert await client.reader.read() == b""


async def test_bytes_that_are_not_pitch_end_only_their_own_connection():
    config = with_recovery()
    async with publishing(config):
        async with logged_in(config.gap_listen) as client:
            client.writer.write(bytes(8))
            assert await client.reader.read() == b""
        async with logged_in(config.gap_listen) as client:
            client.send(0x03, "BIH", 1, 1, 1)
            assert (await client.next())[-1:] == b"O"


def unless_heartbeat(packets):
    return lambda packet: packet[2] and packets.append(packet)


async def test_a_session_can_be_kept_to_one_connection():
    config = with_recovery(exclusive_logins=True)
    async with (
        publishing(config),
        logged_in(config.gap_listen),
        logged_in(config.gap_listen, b"0002"),
        logged_in(config.gap_listen, status=b"B") as client,
    ):
        assert await client.reader.read() == b""


async def test_requests_that_come_together_share_one_replay(monkeypatch):
    monkeypatch.setattr("openbell.marketdata.pitch.gap_server.REPLAY_DELAY_S", 0.5)
    config, replayed = with_recovery(), []
    async with tapped(config.gap_channel, unless_heartbeat(replayed)), publishing(config) as venue:
        venue.publish(*Flow(1).events(50))
        await venue.sent()
        async with logged_in(config.gap_listen) as client:
            for first, count in ((5, 10), (5, 10), (6, 2), (10, 10), (40, 1)):
                client.send(0x03, "BIH", 1, first, count)
            assert [(await client.next())[-1:] for _ in range(5)] == [b"A"] * 5
        await until(lambda: replayed and wire.frame(replayed[-1]).sequence == 40)
    assert [record["sequence"] for packet in replayed for record in decoders.equities(packet)] == [*range(5, 20), 40]


async def test_a_gap_request_is_replayed_on_the_gap_channel_or_refused_with_the_reason():
    config, replayed = with_recovery(), []
    async with tapped(config.gap_channel, unless_heartbeat(replayed)), publishing(config, 1000) as venue:
        messages = [message for packet in venue.publish(*Flow(1).events(900)) for message in wire.split(packet)]
        await venue.sent()
        async with logged_in(config.gap_listen) as client:
            for *request, status in (
                (2, 1000, 1, b"I"),
                (1, 1000, 101, b"C"),
                (1, 999, 1, b"O"),
                (1, 1900, 2, b"O"),
                (1, 1480, 100, b"A"),
            ):
                client.send(0x03, "BIH", *request)
                assert await client.next() == pitch_message(0x04, "BIHc", *request, status)
        await until(lambda: sum(packet[2] for packet in replayed) == 100)
    assert [message for packet in replayed for message in wire.split(packet)] == messages[480:580]
    assert [wire.frame(packet).sequence for packet in replayed] == [1480, 1480 + replayed[0][2]]


def test_history_reaches_a_million_messages_back():
    history, packet = History(1), pitch(0, *(pitch_delete(n) for n in range(100)))
    for _ in range(MAX_BACK // 100 + 20):
        history.record(packet)
    assert history.holds(2001, 100) and not history.holds(2000, 1)
    assert history.messages(2001, 2) == [pitch_delete(0), pitch_delete(1)]


def test_quotas_by_the_second_and_the_minute():
    quota = Quota()
    assert [quota.spend(0) for _ in range(321)] == [b"A"] * 320 + [b"S"]
    assert [quota.spend(1 + n // 300) for n in range(1181)] == [b"A"] * 1180 + [b"M"]
    assert quota.spend(60) == b"A"


async def test_a_spin_is_the_book_as_it_was_at_the_advertised_number():
    config, closed = with_recovery(), Listing("SHUT", Feed.EQUITIES, "SHUT")
    async with publishing(config) as venue:
        states = StatusChanged(AAPL, TradingState.HALTED, True), StatusChanged(closed, TradingState.CLOSED, False)
        [packet] = venue.publish(*states, OrderShown(AAPL, 7, True, 100, 500))
        time, halted, _, add = wire.split(packet)
        await venue.sent()
        async with logged_in(config.spin_listen) as client:
            assert await client.next(skipping=None) == struct.pack("<BBI", 6, 0x80, 4)
            venue.publish(OrderRemoved(AAPL, 7))
            await venue.sent()
            client.send(0x81, "I", 4)
            response, finished = pitch_message(0x82, "IIc", 4, 1, b"A"), pitch_message(0x83, "I", 4)
            assert [await client.next() for _ in range(5)] == [response, time, halted, add, finished]
            for _ in range(2):
                client.send(0x81, "I", 99)
            assert [(await client.next())[-1:] for _ in range(2)] == [b"S", b"O"]
            assert len(await spin_of(client, 4)) == 3
            client.send(0x84, "I", 1)
            assert await client.next() == pitch_message(0x85, "IIc", 0, 0, b"O")
            client.send(0x84, "I", 0)
            assert [await client.next(), await client.next()] == [pitch_message(0x85, "IIc", 0, 0, b"A"), b"\x02\x86"]


async def test_an_earlier_image_is_still_served_after_a_later_one_and_many_logins():
    config = with_recovery()
    async with publishing(config) as venue, logged_in(config.spin_listen) as client:
        offered = []
        for number in range(1, 13):
            venue.publish(OrderShown(AAPL, number, True, 100, 500))
            await venue.sent()
            async with logged_in(config.spin_listen):
                offered.append(venue.encoder.next_sequence - 1)
        for sequence, orders in ((offered[-1], 12), (offered[0], 1)):
            assert sum(record["type"] == "0x22" for record in await spin_of(client, sequence)) == orders


def test_a_spin_gives_each_order_its_own_time_and_ends_with_the_latest():
    encoder, image, noon_ns = PitchEncoder(1, 1, 1500), Image(Feed.EQUITIES, 0), 1_799_082_000 * 10**9
    events = [
        *(OrderShown(AAPL, n, True, 100, 500) for n in (1, 2)),
        OrderModified(AAPL, 1, 9, 501),
        OrderRemoved(AAPL, 3),
    ]
    for second, event in enumerate(events):
        encoder.add(event, noon_ns + second * (10**9 + 1))
    image.apply(*encoder.take())
    records = decoders.equities(pitch(0, *image.messages()))
    told = [record.get("time") or (record["order_id"], record["time_offset"], record["price"]) for record in records]
    assert told == [43_201, (2, 1, "0.05"), 43_202, (1, 2, "0.0501"), 43_203]


@asynccontextmanager
async def following(**settings):
    follower = Follower("test", DirectConfig(**settings), lambda _: False)
    with closing(follower):
        follower.open("")
        async with running(*follower.tasks().values()):
            yield follower


def caught_up(follower, venue):
    unit = follower.units.get(1)
    return unit and unit.stream.whole and unit.stream.expected % (2**32 - 1) == venue.encoder.next_sequence


@pytest.mark.parametrize(
    ("servers", "first"), [("gap spin", 1), ("gap", 1), ("spin", 1), ("gap spin", 2**32 - 3000)], ids=str
)
async def test_a_listener_that_joins_late_and_loses_one_packet_in_twenty_ends_with_the_book(servers, first):
    config, flow, line, gap_line = with_recovery(), Flow(7), free_address(), free_address()
    settings = {"spin_server": config.spin_listen} if "spin" in servers else {}
    if "gap" in servers:
        settings |= {"gap_server": config.gap_listen, "gap_channel": gap_line}
    losses = Flow(8).random

    def lossy(address):
        return tapped(address[0], lambda packet: losses.random() < 0.05 or send(address[1], packet))

    async with publishing(config, first) as venue:
        venue.publish(*flow.events(2000), clear=True)
        await venue.sent()
        async with (
            following(a=line, **settings) as follower,
            lossy((config.equities, line)),
            lossy((config.gap_channel, gap_line)),
        ):
            for _ in range(400):
                venue.publish(*flow.events(8))
                await asyncio.sleep(0.001)
            await until(lambda: caught_up(follower, venue))
    assert follower.units[1].book.orders("AAPL") == flow.book()
    assert follower.recovery.outcomes["replayed" if "gap" in servers else "spun"] > 0


async def test_a_large_spin_lets_the_loop_turn_and_tells_which_symbols_are_closed():
    config, orders, turns = with_recovery(), 20_000, 0
    async with publishing(config) as venue:
        closed = StatusChanged(AAPL, TradingState.CLOSED, False)
        venue.publish(closed, *(OrderShown(AAPL, n, True, 100, 500) for n in range(orders)))
        await venue.sent()
        async with logged_in(config.spin_listen) as client:
            client.send(0x81, "I", orders + 2)
            response = asyncio.create_task(client.next())
            while not response.done():
                turns += 1
                await asyncio.sleep(0)
        async with following(a=config.equities, spin_server=config.spin_listen) as follower:
            venue.publish(OrderRemoved(AAPL, 0))
            await until(lambda: caught_up(follower, venue))
    assert turns >= 2 * orders // 1100
    assert (len(follower.units[1].book.live), follower.units[1].book.depths["AAPL"].status) == (orders - 1, "S")
