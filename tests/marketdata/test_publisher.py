import asyncio
import socket

import pytest
import uvloop

from openbell.engine.vocabulary.tape import OrderRemoved, OrderShown
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig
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
