"""Scenarios for the venues in config/two-venues. test_two_venues.py runs them in a network namespace.

EAST hears WEST's feed through a relay that can lose packets, and has a SIP that the scenarios play.
"""

import json
import os
import random
import signal
import subprocess
import threading
import tomllib
from contextlib import ExitStack, closing, suppress
from itertools import count
from pathlib import Path

import pytest

from openbell.marketdata.net import open_receiver, open_sender
from tests.marketdata.packets import cqs, cqs_long
from tests.support.venue import OPENBELL, VenueProcess, wait_until

pytestmark = pytest.mark.skipif("OPENBELL_TEST_NAMESPACE" not in os.environ, reason="needs a network namespace")

EXAMPLES = Path(__file__).parents[2] / "config" / "two-venues"
LOOPBACK = "127.0.0.1"
WEST_FEED, WEST_REPLAYS = "239.192.12.1:30001", "239.192.12.1:30101"
RELAYED, SIP = "239.192.13.1:30001", "239.192.14.1:30001"


class Relay:
    """Copies one group to another, less the packets that `loses` picks."""

    def __init__(self, source, target, loses=lambda packet: False):
        self.loses, self.lost, self._open = loses, 0, True
        self._in, self._out = open_receiver("relay", source, LOOPBACK), open_sender("relay", target, LOOPBACK, 0)
        self._in.settimeout(0.05)
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        while self._open:
            with suppress(TimeoutError):
                packet = self._in.recv(1 << 16)
                if self.loses(packet):
                    self.lost += 1
                else:
                    self._out.send(packet)

    def close(self):
        self._open = False
        self._thread.join()
        self._in.close()
        self._out.close()


class Trading(VenueProcess):
    def __init__(self, folder, name):
        super().__init__(folder / name, **tomllib.loads((EXAMPLES / f"{name}.toml").read_text()))
        self._ids = count(1)

    def start(self):
        self.trader = super().start().client()
        return self

    def order(self, side, quantity, price, more=""):
        return self.trader.order(f"11=O{next(self._ids)}|55=AAPL|54={side}|38={quantity}|40=2|44={price}{more}")

    def cancel_all(self):
        self.trader.send("q", f"11=O{next(self._ids)}|530=7|60=20270104-14:30:00")
        self.trader.drain()

    def sees(self, bid, ask):
        wait_until(lambda: self.book()["nbbo"] == {"bid": bid, "ask": ask}, f"an NBBO of {bid} x {ask}")

    def can_route(self):
        return set(self.get("/api/venues")["routes"].values()) == {"up"}


class Market:
    def __init__(self, folder, stack):
        self.relay = stack.enter_context(closing(Relay(WEST_FEED, RELAYED)))
        self.east, self.west = (stack.enter_context(closing(Trading(folder, name))) for name in ("east", "west"))
        self._sip, self._sequence = stack.enter_context(open_sender("sip", SIP, LOOPBACK, 0)), count(1)
        [west] = self.east.tables["away"]
        direct = west["direct"] | {"a": RELAYED, "gap_channel": WEST_REPLAYS, "max_silence_ms": 1500}
        self.east.configure(away=[west | {"sip_id": "K", "direct": direct}], sip={"cqs": [{"a": SIP}], "own_id": "L"})

    def on_sip(self, *args, **fields):
        self._sip.send(cqs(next(self._sequence), cqs_long(*args, **fields)))

    def source(self):
        status = self.east.get("/api/venues")["venues"]["WEST"]
        return status["source"], status["reason"]

    def failovers(self, reason):
        """By the metric, and by the log."""
        logged = [line for line in self.east.logs("direct feed failed over") if line["reason"] == reason]
        assert all((line["venue"], line["source"]) == ("WEST", "sip") for line in logged)
        return self.east.metric(f'openbell_away_failovers_total{{reason="{reason}",venue="WEST"}}'), len(logged)

    def returns(self):
        return self.east.metric('openbell_away_returns_total{venue="WEST"}'), len(
            self.east.logs("direct feed returned")
        )


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with ExitStack() as stack:
        market = Market(tmp_path_factory.mktemp("venues"), stack)
        market.east.start()
        market.west.start()
        yield market


@pytest.fixture
def market(running):
    """WEST shows 9.90 x 10.10, 300 a side, though the SIP says 9.80 x 10.20."""
    east, west = running.east, running.west
    east.cancel_all()
    west.cancel_all()
    wait_until(lambda: east.can_route() and west.can_route(), "the routers to log on")
    west.order(1, 300, "9.90")
    west.order(2, 300, "10.10")
    running.on_sip("K", 9_800_000, 10_200_000)
    east.sees("9.90", "10.10")
    return running


def test_an_order_on_either_venue_is_routed_to_and_filled_on_the_other(market):
    east, west = market.east, market.west
    east.order(1, 500, "10.15", "|9303=R")
    east.trader.expect("150=1|32=300|31=10.10|151=200|9730=X|382=1|375=WEST")
    west.trader.expect("150=2|32=300|31=10.10|9730=A")
    west.sees("10.15", None)
    west.order(2, 100, "10.00", "|9303=R")
    west.trader.expect("150=2|32=100|31=10.15|375=EAST")
    east.trader.expect("150=1|32=100|31=10.15|151=100|9730=A")


def test_a_lost_packet_fails_over_until_it_is_replayed(market):
    (failovers, _), (returns, _), lost = market.failovers("gap"), market.returns(), market.relay.lost
    market.relay.loses = lambda packet: packet[2] > 0 and market.relay.lost == lost
    market.west.order(1, 100, "9.95")
    market.west.order(2, 100, "10.05")
    market.east.sees("9.95", "10.05")
    assert market.failovers("gap") == (failovers + 1, failovers + 1)
    assert market.returns() == (returns + 1, returns + 1)


def test_the_sip_stands_in_while_every_packet_is_lost(market):
    (failovers, _), (returns, _) = market.failovers("silence"), market.returns()
    market.relay.loses = lambda packet: True
    market.west.order(1, 100, "9.95")
    market.east.sees("9.80", "10.20")
    assert market.east.metric('openbell_away_direct{venue="WEST"}') == 0
    assert market.failovers("silence") == (failovers + 1, failovers + 1)
    market.relay.loses = lambda packet: False
    market.west.order(2, 100, "10.05")
    market.east.sees("9.95", "10.05")
    assert market.returns() == (returns + 1, returns + 1)


def test_a_frozen_venue_draws_self_help_until_it_wakes(market):
    east, west = market.east, market.west
    west.process.send_signal(signal.SIGSTOP)
    east.order(1, 100, "10.10", "|9303=R")
    wait_until(lambda: east.logs("self-help declared"), "self-help")
    assert east.metric("openbell_self_help_venues") == 1
    east.order(2, 50, "9.70", "|9303=R").check("9690=9.70|9691=9.70")
    east.cancel_all()
    west.process.send_signal(signal.SIGCONT)
    east.trader.expect("150=2|32=100|31=10.10|375=WEST")
    assert [line["venue"] for line in east.logs("self-help revoked")] == ["WEST"]
    west.trader.expect("150=1|32=100|31=10.10")
    west.order(2, 100, "10.05")
    east.sees("9.90", "10.05")


def test_an_operators_fail_over_outlasts_a_crash(market):
    east = market.east
    east.post("/api/venues/WEST/source", source="sip")
    east.sees("9.80", "10.20")
    assert market.failovers("operator") == (1, 1)
    east.kill()
    east.start()
    market.on_sip("K", 9_810_000, 10_190_000)
    east.sees("9.81", "10.19")
    assert market.source() == ("sip", "operator")
    east.post("/api/venues/WEST/source", source="auto")
    east.sees("9.90", "10.10")
    wait_until(east.can_route, "the router to log on again")
    east.order(2, 100, "9.90", "|9303=R")
    east.trader.expect("150=2|375=WEST")


def test_the_sips_restriction_bands_and_halt_reach_the_book(market):
    east = market.east
    market.on_sip("L", 10_000_000, 10_010_000)  # our own quote, coming back
    market.on_sip("S", 9_000_000, 10_050_000, " ", "0", restriction="E")
    wait_until(lambda: east.book()["price_bands"] == {"lower": "9.00", "upper": "10.05"}, "the bands")
    east.order(5, 100, "9.90", "|9303=R").check("9690=9.91")
    east.cancel_all()
    east.order(1, 100, "10.10", "|9303=R").check("9690=10.05")
    market.on_sip("N", 0, 0, " ", "M")
    wait_until(lambda: east.book()["state"] == "halted", "the halt")
    market.on_sip("S", 0, 0, " ", "0")
    market.on_sip("N", 0, 0, " ", "T")
    wait_until(lambda: east.book()["state"] == "open", "the resumption")


def churn(venue, draw, orders):
    for _ in range(orders):
        side = draw.choice([1, 2])
        cents = 1000 + draw.randrange(-2, 9) * (-1 if side == 1 else 1)
        venue.order(side, draw.randrange(1, 500), f"{cents / 100:.2f}", draw.choice(["", "", "|111=100", "|9479=I"]))
        venue.trader.drain()


def test_a_listener_that_joins_late_and_loses_packets_ends_with_the_displayed_book(market):
    west, draw, loss = market.west, random.Random(1), random.Random(2)
    churn(west, draw, 50)
    lossy = {"--address": (WEST_FEED, "239.192.15.1:30001"), "--gap-channel": (WEST_REPLAYS, "239.192.15.1:30101")}
    command = [*OPENBELL, "feed", "listen", "--config", west.config_path, "--book", "--json"]
    with ExitStack() as stack:
        relays = []
        for option, (source, target) in lossy.items():
            relays.append(stack.enter_context(closing(Relay(source, target, lambda packet: loss.random() < 0.05))))
            command += [option, target]
        output = stack.enter_context((west.folder / "listener").open("w"))
        listener = stack.enter_context(subprocess.Popen(command, stdout=output, stderr=subprocess.PIPE))
        stack.callback(listener.kill)
        assert b"listening" in listener.stderr.readline()
        churn(west, draw, 400)
        wait_until(lambda: west.metric('openbell_feed_queued_packets{feed="equities"}') == 0, "the feed to drain")
        last = west.metric('openbell_feed_next_sequence{feed="equities"}') - 1

        def books():
            return [json.loads(line) for line in Path(output.name).read_text().split("\n")[:-1]]

        heard = wait_until(lambda: [book for book in books() if book["sequence"] >= last], "the listener's book")[-1]
    assert relays[0].lost >= 5 and heard["whole"]
    for side in ("bids", "asks"):
        shown = [(order["display_price"], order["displayed"]) for order in west.book()[side] if order["displayed"]]
        assert [(order["price"], order["quantity"]) for order in heard[side]] == shown != []
