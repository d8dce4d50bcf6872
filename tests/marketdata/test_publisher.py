import asyncio
import socket
import time

import pytest
import uvloop

from openbell.engine.vocabulary.tape import OrderRemoved, OrderShown
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.faults import Fault
from openbell.marketdata.publisher import MAX_QUEUED_PACKETS, Publisher
from tests.marketdata.packets import pitch, pitch_delete
from tests.marketdata.rig import AAPL, free_address, metric, publishing, tapped, until, with_recovery


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_a_receiver_gets_the_packets_and_then_a_heartbeat(run):
    async def scenario():
        config, heard = FeedConfig(equities=free_address(), unit=4), []
        async with tapped(config.equities, heard.append), publishing(config, 70) as venue:
            packets = venue.publish(*(OrderShown(AAPL, n, True, 100, 500) for n in range(200)))
            await until(lambda: len(heard) > len(packets))
            assert heard == [*packets, pitch(271, unit=4)]
            assert metric(venue.publisher, "feed_messages_total", feed="equities") == 201

    run(scenario())


async def test_the_first_packet_after_a_time_with_no_listener_is_not_lost():
    config, heard = FeedConfig(equities=free_address()), []
    async with publishing(config) as venue:
        venue.publish(OrderRemoved(AAPL, 1))
        await venue.sent()
        async with tapped(config.equities, heard.append):
            packets = venue.publish(OrderRemoved(AAPL, 2))
            await until(lambda: heard)
        assert heard == packets
        assert metric(venue.publisher, "feed_unheard_total") == 1


async def test_a_packet_that_cannot_be_sent_is_counted_and_the_next_one_goes():
    config, heard = FeedConfig(equities=free_address()), []
    async with tapped(config.equities, heard.append), publishing(config) as venue:
        venue.publisher.publish([bytes(70_000), pitch(1, pitch_delete(1))])
        await until(lambda: heard)
        assert metric(venue.publisher, "feed_send_errors_total") == 1


async def test_more_than_the_queue_holds_is_all_sent_by_the_time_it_closes():
    config, total = FeedConfig(equities=free_address()), MAX_QUEUED_PACKETS + 500
    async with publishing(config) as venue:
        venue.publisher.publish([pitch(1 + n, pitch_delete(n)) for n in range(total)])
        assert metric(venue.publisher, "feed_queued_packets") == MAX_QUEUED_PACKETS
    assert metric(venue.publisher, "feed_packets_total") - metric(venue.publisher, "feed_heartbeats_total") == total


async def test_a_taken_port_is_named_with_its_key():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(OSError, match=f"feed.spin_listen: cannot listen on {address} .* choose another port"):
            await Publisher(with_recovery(spin_listen=address), Feed.EQUITIES, 1).start()


async def numbers_heard(faults, packets, line="a"):
    """What each line carries of that many packets, with the faults on one of them."""
    config, lines = FeedConfig(equities=free_address(), equities_b=free_address()), ([], [])
    async with (
        tapped(config.equities, lines[0].append),
        tapped(config.equities_b, lines[1].append),
        publishing(config) as venue,
    ):
        for fault in faults:
            venue.publisher.inject(fault, line)
        venue.publisher.publish([pitch(n, pitch_delete(n)) for n in range(1, packets + 1)])
        await venue.sent()
        venue.publisher.clear_faults()
        venue.publisher.publish([pitch(packets + 1, pitch_delete(0))])
        await until(lambda: all(pitch(packets + 1, pitch_delete(0)) in heard for heard in lines))
    return [[wire.frame(packet).sequence for packet in heard if packet[2]][:-1] for heard in lines]


@pytest.mark.parametrize(
    ("fault", "numbers"),
    [
        (Fault("drop", count=2), [3, 4]),
        (Fault("drop", count=0), [1, 2, 3, 4]),
        (Fault("duplicate"), [1, 1, 2, 3, 4]),
        (Fault("reorder"), [2, 1, 3, 4]),
        (Fault("reorder", rate=1), [2, 1, 4, 3]),
        (Fault("delay", ms=60_000), [1, 2, 3, 4]),
        (Fault("silence", ms=60_000), []),
        (Fault("silence", rate=1, ms=60_000), []),
    ],
)
async def test_a_fault_strikes_only_its_own_line(fault, numbers):
    assert await numbers_heard([fault], 4) == [numbers, [1, 2, 3, 4]]


async def test_a_seed_strikes_the_same_packets_on_each_line_whatever_else_is_set():
    first, second = await numbers_heard([Fault("drop", rate=0.25, seed=7)], 200, line="")
    assert first == second and 130 < len(first) < 170
    again, _ = await numbers_heard([Fault("duplicate", rate=0.5), Fault("drop", rate=0.25, seed=7)], 200)
    assert sorted(set(again)) == first != (await numbers_heard([Fault("drop", rate=0.25, seed=8)], 200))[0]


async def test_a_delay_holds_a_packet_and_those_behind_it_and_is_then_gone():
    config, heard = FeedConfig(equities=free_address()), []
    async with tapped(config.equities, heard.append), publishing(config) as venue:
        venue.publisher.inject(Fault("delay", ms=200))
        assert venue.publisher.faults() == [{"line": "a", "fault": "delay", "count": 1, "ms": 200}]
        began_s, packets = time.monotonic(), [pitch(n, pitch_delete(n)) for n in (1, 2)]
        venue.publisher.publish(packets)
        await until(lambda: heard)
        assert time.monotonic() - began_s >= 0.19
        await until(lambda: heard[:2] == packets)
        assert (venue.publisher.faults(), metric(venue.publisher, "feed_faults_total", fault="delay")) == ([], 1)
