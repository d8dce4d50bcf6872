"""What a running venue publishes over its days, and our own listener through each fault."""

import asyncio
import random
import socket
from contextlib import closing

import pytest

from openbell.engine.vocabulary.prices import format_price
from openbell.marketdata.config import DirectConfig
from openbell.marketdata.decode import pitch
from openbell.marketdata.follower import Follower
from openbell.marketdata.pitch import wire
from tests.marketdata.packets import pitch as block
from tests.marketdata.rig import free_address, running, tapped, until
from tests.marketdata.test_recovery import connected, logged_in, spin_of
from tests.web import scene
from tests.web.scene import HIGH_CALL, order, start_auction

DECODERS = {"equities": pitch.equities, "options": pitch.options, "complex": pitch.complex_orders}


def servers():
    tcp = {key: free_address(socket.SOCK_STREAM) for key in ("gap_listen", "spin_listen")}
    others = {f"{name}_{key}": "127.0.0.1:0" for name in ("options", "complex") for key in tcp}
    return tcp | others | {f"{name}gap_channel": free_address() for name in ("", "options_", "complex_")}


TABLES = scene.TABLES | {"feed": servers() | {"equities": free_address(), "equities_b": free_address()}}


def heard(venue, feed, last=None):
    """The sequenced messages that have not been read yet, up to the feed's present number or one of type `last`."""
    records, wanted = [], last or venue.get(f"/api/feeds/{feed}/book")["sequence"]
    while not records or wanted not in (records[-1]["sequence"], records[-1]["type"]):
        records += [record for record in DECODERS[feed](venue.feeds[feed].recv(65535)) if record["sequence"]]
    return records


def as_in_api(sides):
    ranked = [sorted(side, key=lambda row: (sign * row[1], row[0])) for sign, side in zip((-1, 1), sides, strict=True)]
    return [[(order_id, format_price(price), quantity) for order_id, price, quantity in side] for side in ranked]


def types(records):
    return " ".join(record["type"][2:] for record in records)


def only(records, kind, *names):
    return [tuple(record[name] for name in names) for record in records if record["type"] == kind]


async def test_two_days_and_a_restart(make_venue):
    times = {"clock": "manual", "schedule": "us", "start_time": "2027-01-04T03:00:00-05:00"}
    tables = {"venue": times, "feed": servers(), "equity": [{"symbol": "AAPL"}, {"symbol": "MSFT"}]}
    venue = make_venue(**tables, option_class=[{"root": "XYZ", "series": [HIGH_CALL]}]).start()
    feed, midnight_s = venue.tables["feed"], 1_799_038_800

    records = heard(venue, "options")
    assert types(records[:3]) == "B1 20 97"
    assert only(records, "0xB1", "midnight_reference", "time", "trade_date") == [(midnight_s, 10_800, 20270104)]
    assert only(records, "0x20", "length", "time", "epoch_time") == [(10, 10_800, midnight_s + 10_800)]
    async with logged_in(feed["spin_listen"]) as client:
        image = await spin_of(client, venue.get("/api/feeds/equities/book")["sequence"])
    assert only(image, "0x31", "symbol", "trading_status") == [("AAPL", "S"), ("MSFT", "S")]

    venue.post("/api/away-quotes", venue="X", symbol=HIGH_CALL, bid="1.00", bid_size=1, ask="1.20", ask_size=1)
    venue.post("/api/clock", set="2027-01-04T09:29:59-05:00")
    assert "BC 31 BD" in types(heard(venue, "options"))
    venue.post("/api/away-quotes", venue="X", symbol=HIGH_CALL, bid="1.00", bid_size=1, ask="1.20", ask_size=1)
    venue.advance(1000)
    records = [record for record in heard(venue, "options") if record["type"] != "0xD1"]
    assert types(records).endswith("BC 31 96 31 BD")
    assert only(records, "0x31", "trading_status") == [("R",), ("T",)]
    assert only(records, "0x96", "auction_type", "price", "quantity") == [("O", "0", 0)]

    trader = venue.client()
    start_auction(trader)
    venue.advance(1000)
    records = [record for record in heard(venue, "options") if record["type"] != "0x20"]
    assert types(records) == "AD 2B AF"
    assert only(records, "0x2B", "quantity", "trade_condition") == [(10, "a")]
    assert only(records, "0xAF", "execution_id", "quantity") == only(records, "0x2B", "execution_id", "quantity")

    trader.drain()
    trader.order(order("G", 1, 100, "10.00") + "|59=1")
    trader.close()
    before = heard(venue, "equities")[-1]["sequence"]
    venue.post("/api/clock", set="2027-01-04T20:00:00-05:00")
    records = heard(venue, "equities")
    assert [record["sequence"] for record in records] == list(range(before + 1, before + 1 + len(records)))
    assert types(records).endswith("2D 20 97 31 22 31")
    assert types(heard(venue, "complex")).count("2D") == 1
    assert only(heard(venue, "options"), "0xB1", "midnight_reference", "trade_date") == [(midnight_s, 20270105)]
    venue.post("/api/clock", set="2027-01-05T08:00:00-05:00")
    assert only(heard(venue, "options"), "0xB1", "midnight_reference", "trade_date") == [
        (midnight_s + 86_400, 20270105)
    ]

    venue.stop()
    ends = {name: heard(venue, name, "0x2D")[-1]["sequence"] for name in DECODERS}
    venue.configure(feed={"daily_reset": True})
    venue.start()
    assert {name: heard(venue, name)[0]["sequence"] - 1 for name in DECODERS} == ends

    venue.post("/api/clock", set="2027-01-05T20:00:00-05:00")
    heard(venue, "equities", "0x2D")
    records = heard(venue, "equities")
    assert (records[0]["sequence"], types(records)) == (1, "20 97 31 22 31")
    replayed = []
    async with tapped(feed["gap_channel"], replayed.append), logged_in(feed["gap_listen"]) as client:
        for count, status in ((6, b"O"), (5, b"A")):
            client.send(0x03, "BIH", 1, 1, count)
            assert (await client.next())[-1:] == status
        await until(lambda: any(map(wire.is_sequenced, replayed)) and replayed[-1] == block(0))
    assert [record for packet in replayed for record in pitch.equities(packet)] == records
    async with logged_in(feed["spin_listen"]) as client:
        assert types(await spin_of(client, 5)) == "20 31 31 22"
    for key in ("gap_listen", "spin_listen"):
        async with connected(feed[key]) as client:
            client.send(0x03, "BIH", 1, 1, 1)
            assert wire.split(await client.reader.read()) == []

    venue.kill()
    venue.start()
    assert heard(venue, "equities")[0]["sequence"] == 6


def test_numbers_start_at_one_when_the_day_changed_while_the_venue_was_down(make_venue):
    venue = make_venue(venue={"clock": "manual", "start_time": "2020-01-06T12:00:00Z"}, feed={"daily_reset": True})
    venue.start().stop()
    heard(venue, "equities", "0x2D")
    venue.tables.pop("venue")
    venue.configure()
    records = heard(venue.start(), "equities")
    assert (records[0]["sequence"], types(records).count("97")) == (1, 1)


FAULTS = [
    [{"fault": "drop", "count": 3}],
    [{"fault": "drop", "rate": 0.3, "seed": 1, "line": "a"}, {"fault": "drop", "rate": 0.3, "seed": 2, "line": "b"}],
    [{"fault": "duplicate", "rate": 0.5}],
    [{"fault": "reorder", "rate": 0.5}],
    [{"fault": "delay", "ms": 150, "rate": 0.5, "line": "a"}, {"fault": "drop", "rate": 0.5, "line": "b"}],
    [{"fault": "silence", "ms": 200}],
    [{"fault": "drop"}, {"fault": "drop", "line": "gap"}],
    [{"fault": "drop"}, {"fault": "refuse_gap"}],
    [{"fault": "drop"}, {"fault": "refuse_gap", "rate": 1, "status": "D"}, {"fault": "refuse_spin"}],
]


def trade_at_random(client, draw, orders):
    for _ in range(orders):
        side = draw.choice((1, 2))
        price = f"10.{draw.randint(0, 9) + (5 if side == 2 else 0):02}"
        client.send("D", f"21=1|60=20270104-14:30:00|{order(draw.getrandbits(48), side, draw.randint(1, 300), price)}")
        client.drain()


async def test_our_listener_keeps_the_book_through_every_fault(shared_venue):
    venue, feed, draw = shared_venue, TABLES["feed"], random.Random(1)
    recovery = {
        "gap_server": feed["gap_listen"],
        "spin_server": feed["spin_listen"],
        "gap_channel": feed["gap_channel"],
    }
    follower = Follower("test", DirectConfig(a=feed["equities"], b=feed["equities_b"], **recovery), lambda _: False)
    client = venue.client()

    def struck():
        return venue.get("/api/feeds")["feeds"][0]["faults"]

    def is_level(sequence):
        unit = follower.units.get(1)
        return unit and unit.stream.whole and unit.stream.expected == sequence + 1

    with closing(follower):
        follower.open("")
        async with running(*follower.tasks().values()):
            for faults in [[], *FAULTS]:
                before = struck()
                for fault in faults:
                    venue.post("/api/feeds/equities/faults", **fault)
                await asyncio.to_thread(trade_at_random, client, draw, 15)
                truth = venue.get("/api/feeds/equities/book?symbol=AAPL")
                await until(lambda truth=truth: is_level(truth["sequence"]))
                shown = [[tuple(row.values()) for row in truth["books"][0][side]] for side in ("bids", "asks")]
                assert all(shown) and shown == as_in_api(follower.units[1].book.orders("AAPL")), faults
                assert (struck() > before) == bool(faults), faults
                assert venue.post("/api/feeds/equities/faults", fault="clear") == {"faults": []}
    metrics = venue.get("/metrics")
    for name, status in (("gap", "U"), ("gap", "D"), ("spin", "O")):
        assert f'openbell_feed_{name}_requests_total{{feed="equities",status="{status}"}}' in metrics


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("bonds/faults", {"fault": "drop"}, 404, "is not equities"),
        ("options/faults", {"fault": "drop", "line": "b"}, 409, "set feed.options_b"),
        ("options/faults", {"fault": "lose"}, 400, "the choices are drop"),
        ("options/faults", {"fault": "drop", "line": "c"}, 400, "the choices are all"),
        ("options/faults", {"fault": "drop", "rate": 5}, 400, "rate"),
        ("options/faults", {"fault": "drop", "rate": 0.5, "count": 2}, 400, "not both"),
        ("options/faults", {"fault": "drop", "seed": 2}, 400, "with a rate"),
        ("options/faults", {"fault": "drop", "ms": 2}, 400, "only delay and silence"),
        ("options/faults", {"fault": "refuse_spin", "status": "A"}, 400, "one of O, S"),
        ("options/faults", {"fault": "refuse_gap", "line": "a"}, 400, "of a server"),
        ("options/book?symbol=AAPL", None, 404, "is on the equities feed"),
    ],
)
def test_a_request_that_would_do_nothing_is_refused(shared_venue, path, body, status, words):
    code, answer = shared_venue.http("POST" if body else "GET", f"/api/feeds/{path}", body)
    assert (code, words in answer["error"]) == (status, True), answer
