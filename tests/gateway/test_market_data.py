"""Market data and the security list over FIX."""

import random
from collections import Counter

import pytest

from openbell.engine.vocabulary.commands import AwayQuote, BustTrade, SetShortSaleRestriction
from openbell.engine.vocabulary.prices import CENT, parse_price
from openbell.engine.vocabulary.tape import OrderShown
from openbell.gateway.acceptor.data_requests import MAX_LISTED
from openbell.gateway.acceptor.market_data import MAX_PER_INSTRUMENT
from tests.gateway.rig import CALL, OPTIONS, PUT, buy, entries, quote, sell
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix

TABLES = {"session": [{"comp_id": name} for name in ("QF2", "QF4", "TRADER")]}


def request(symbol="AAPL", name="M", kind=1, depth=0, update=1, types="012"):
    wanted = "|".join(f"269={entry_type}" for entry_type in types)
    return f"262={name}|263={kind}|264={depth}|265={update}|267={len(types)}|{wanted}|146=1|55={symbol}"


@pytest.fixture
def watcher(gateway, version):
    gateway.restart(**OPTIONS)
    return gateway.client("CLIENT2", version, standard=False)


class Picture:
    """A book as a subscriber builds it, which also checks that each increment makes sense."""

    def __init__(self):
        self.levels, self.traded = {}, 0

    def take(self, answer):
        if answer[35] == "W":
            self.levels = {}
        found = entries(answer, 269 if answer[35] == "W" else 279)
        assert len(found) == int(answer[268])
        for entry in found:
            key, action = (entry[269], parse_price(entry[270])), entry.get(279, "0")
            if entry[269] == "2":
                self.traded += int(entry[271])
            else:
                assert (self.levels.pop(key, None) is None) == (action == "0")
                self.levels |= {} if action == "2" else {key: int(entry[271])}


def on_the_feed(market, depth):
    sizes = Counter()
    for event in market.image():
        if isinstance(event, OrderShown):
            sizes["0" if event.buy else "1", event.price] += event.quantity
    bids, asks = (sorted(key for key in sizes if key[0] == side) for side in "01")
    return {key: sizes[key] for key in bids[::-1][:depth] + asks[:depth]}


@pytest.mark.parametrize("symbol", ["AAPL", CALL])
def test_snapshots_and_increments_rebuild_the_displayed_book(gateway, watcher, symbol):
    draw, trader, market = (
        random.Random(watcher.version),
        gateway.client(standard=False),
        gateway.engine.markets[symbol],
    )
    kinds = ["", "", "|111=100", "|9479=I", "|9479=P", "|9303=P", "|18=f"] if symbol == "AAPL" else ["|47=C", "|47=F"]
    depths, slid = {"all": 50, "top": 1, "whole": 3}, 0
    pictures = {name: Picture() for name in depths}
    for name, depth in depths.items():
        watcher.send("V", request(symbol, name, depth=depth, update=int(name != "whole")))
    for number in range(400):
        cents, action = draw.randrange(190, 211), draw.random()
        if action < 0.15:
            gateway.submit(AwayQuote("AWAY", symbol, cents * CENT, 100, (cents + draw.randint(1, 4)) * CENT, 100))
        elif action < 0.17:
            gateway.submit(SetShortSaleRestriction(symbol, draw.random() < 0.5))
        elif action < 0.3:
            trader.send("F", f"11={number}|41={number - draw.randint(1, 9)}")
        elif action < 0.4 and symbol == CALL:
            trader.send("i", quote(cents / 100, (cents + 5) / 100))
        else:
            side = draw.choice("1125" if symbol == "AAPL" else "12")
            trader.send("D", buy(number, draw.choice([50, 100, 400]), cents / 100, symbol, side) + draw.choice(kinds))
        for answer in watcher.rest():
            pictures[answer[262]].take(answer)
        assert {name: pictures[name].levels for name in depths} == {
            n: on_the_feed(market, d) for n, d in depths.items()
        }
        slid += market.bids.slid.best is not None or market.asks.slid.best is not None
    assert slid > 20 and pictures["all"].traded == gateway.sequencer.counters.traded_shares > 0


def test_hidden_size_and_ranked_prices_are_never_shown(gateway, watcher):
    trader = gateway.client()
    gateway.submit(AwayQuote("AWAY", "AAPL", 900 * CENT, 100, 1000 * CENT, 100))
    watcher.ask("V", request(), "35=W|268=0")
    trader.order(buy("HIDDEN", 700, "9.5") + "|9479=I")
    watcher.expect_only()
    trader.order(buy("RESERVE", 900, "9.4") + "|111=100")
    trader.order(buy("SLID", 300, "10.02")).check("9690=10.00|9691=9.99")
    watcher.expect_only("35=X|268=1|270=9.40|271=100", "35=X|268=1|270=9.99|271=300")
    [snapshot] = watcher.ask("V", request(name="ONCE", kind=0), "35=W")
    assert entries(snapshot, 269) == [{269: "0", 270: "9.99", 271: "300"}, {269: "0", 270: "9.40", 271: "100"}]


def test_a_bust_deletes_its_trade(gateway, watcher):
    trader = gateway.client()
    watcher.ask("V", request(types="2"), "268=0")
    trader.send("D", buy("A"))
    trader.send("D", sell("B", 40))
    gateway.submit(BustTrade(1, "AAPL", 40, 1000 * CENT, [], [], []))
    watcher.expect_only("279=0|269=2|270=10.00|271=40", "279=2|269=2|270=10.00|271=40")
    watcher.ask("V", request(name="ONCE", kind=0, types="2"), "268=0")


def test_a_subscription_ends_on_request_or_with_its_connection_and_is_not_resent(gateway, watcher):
    trader = gateway.client()
    watcher.ask("V", request(), "35=W")
    watcher.ask("V", request(), "35=Y|281=1")
    watcher.ask("V", request(kind=2))
    watcher.ask("V", request("MSFT"), "35=W")
    trader.order(buy("A"))
    watcher.ask("2", "7=2|16=2", "35=4|34=2|36=3")
    watcher.close()
    sent = gateway.acceptor.sessions["CLIENT2"].state.next_out
    trader.order(buy("B", symbol="MSFT"))
    assert gateway.acceptor.sessions["CLIENT2"].state.next_out == sent


@pytest.mark.parametrize(
    ("fields", "code", "text"),
    [
        (request("NONE"), "0", "NONE is not listed"),
        (request("XYZ") + "|167=OPT", "0", "a series needs"),
        (request(depth=51), "5", "MarketDepth(264)"),
        (request(types="7"), "8", "MDEntryType(269)"),
        (request().replace("267=", "266=N|267="), "7", "AggregatedBook(266)"),
        (request(kind=2), "", "not that of a subscription"),
        (request(name="M" * 65), "", "64 characters"),
    ],
)
def test_a_refused_request_says_why(client, fields, code, text):
    assert text in client.ask("V", fields, f"35=Y|281={code}")[0][58]


def test_the_security_list(watcher):
    def listed(fields, result=0):
        [answer] = watcher.ask("x", f"320=L|{fields}", f"35=y|320=L|560={result}|893=Y")
        return [entry[55] for entry in entries(answer, 55)]

    assert listed("559=4") == ["AAPL", "MSFT", CALL, PUT]
    assert listed("559=0|55=XYZ") == listed("559=1|167=OPT") == [CALL, PUT]
    assert listed("559=0|55=MSFT") == ["MSFT"]
    assert listed("559=0|55=NONE", 2) == listed("559=3", 1) == []


def test_requests_cannot_make_more_work_than_the_allowance(gateway):
    gateway.restart(equity=[{"symbol": f"S{number}"} for number in range(MAX_LISTED)])
    client = gateway.client(standard=False)
    client.send("x", "320=L|559=4")
    assert client.sock.output.count(b"\x0155=S") == MAX_LISTED and client.sock.output.count(b"\x01893=Y") == 1
    client.sock.output = b""
    client.ask("x", "320=L|559=4", "560=4|393=0")
    many = "262=M|263=0|267=1|269=0|146=1000|" + "|".join(f"55=S{number}" for number in range(1000))
    assert "slow down" in client.ask("V", many, "35=Y|281=2")[0][58]
    gateway.wait(1)
    for number in range(MAX_PER_INSTRUMENT):
        client.ask("V", request("S0", number), "35=W")
    client.ask("V", request("S0"), "35=Y|281=2")


@needs_quickfix
def test_a_stock_quickfix_client_takes_it_all(shared_venue, tmp_path, version):
    symbol, trader = "AAPL" if version == "FIX.4.2" else "MSFT", shared_venue.client("TRADER")
    with Initiator(tmp_path, shared_venue.fix_port, f"QF{version[-1]}", version) as client:
        client.send("V", request(symbol))
        client.expect("35=W|268=0")
        trader.order(buy("A", symbol=symbol))
        client.expect("35=X|279=0|269=0|271=100")
        trader.order(sell("B", symbol=symbol))
        assert [entry[279] + entry[269] for entry in entries(client.expect("35=X"), 279)] == ["02", "20"]
        client.send("V", request(symbol, "ONCE", 0))
        client.expect("35=W|269=2|271=100")
        client.send("V", request("NONE", "N"))
        client.expect("35=Y|281=0")
        if version == "FIX.4.4":
            client.send("x", "320=L|559=4")
            series = entries(client.expect("35=y|393=26|146=26"), 55)[-1]
            assert (series[167], series[201], series[202]) == ("OPT", "0", "110.00")
            client.send("V", request(series[55], "S"))
            client.expect(f"35=W|55={series[55]}")
        client.settle()
    trader.drain()
    trader.log_out()
