"""A leader and a standby on three NATS nodes, with clients trading through every kind of failure.

It is one scenario, since a cluster takes seconds to form and to elect.
"""

import signal
import socket
import time
from contextlib import ExitStack, closing

import pytest

from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until
from tests.venue.standby.cluster import Cluster, Replica, roles
from tests.venue.standby.traders import FeedListener, Trader

BUY_SHARES, SELL_SHARES = 100, 70
HAS_QUICKFIX = not needs_quickfix.args[0]


class Floor:
    def __init__(self, folder, stack):
        self.cluster = stack.enter_context(Cluster(folder))
        journal = self.cluster.journal | {"patience_ms": 3000, "snapshot_every": 60, "trim": True}
        first = stack.enter_context(closing(Replica(folder / "first", journal=journal)))
        second = stack.enter_context(closing(Replica(folder / "second", journal=journal, feed=first.tables["feed"])))
        self.pair, ports = (first, second), [first.fix_port, second.fix_port]
        self.feed = stack.enter_context(FeedListener(first.feed))
        for replica in self.pair:
            replica.launch()
        roles(self.pair)
        self.buyer = stack.enter_context(Trader(ports, "CLIENT1", 1, BUY_SHARES))
        self.seller = stack.enter_context(Trader(ports, "CLIENT2", 2, SELL_SHARES))
        self.quickfix, self.quickfix_orders = None, []
        if HAS_QUICKFIX:
            initiator = Initiator(folder, first.fix_port, "CLIENT3")
            settings = folder / "CLIENT3.cfg"
            # QuickFIX reads ReconnectInterval only from [DEFAULT].
            text = settings.read_text().replace("[DEFAULT]", "[DEFAULT]\nReconnectInterval=1")
            settings.write_text(f"{text}SocketConnectHost1=127.0.0.1\nSocketConnectPort1={second.fix_port}\n")
            self.quickfix = stack.enter_context(initiator)

    def trading_goes_on(self):
        wanted = {trader: len(trader.orders) + 3 for trader in (self.buyer, self.seller)}
        wait_until(lambda: all(trader.acknowledged >= count for trader, count in wanted.items()), "trading", 60)

    def quickfix_sends(self, cl_ord_id):
        if self.quickfix:
            self.quickfix_orders.append(cl_ord_id)
            self.quickfix.request("D", f"11={cl_ord_id}|21=1|55=MSFT|54=1|38=100|40=2|44=10.00")


def kill_the_leader(floor):
    leader, standby = roles(floor.pair)
    assert standby.http("GET", "/healthz")[0] == 200
    assert (standby.is_standby(), standby.metric("openbell_ready")) == (True, 0)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", standby.fix_port))
    wait_until(lambda: leader.logs("snapshot stored") or standby.logs("snapshot stored"), "a snapshot to join from")
    leader.kill()
    floor.quickfix_sends("AFTER-KILL")
    floor.trading_goes_on()
    leader.launch()


def freeze_the_leader(floor):
    leader, standby = roles(floor.pair)
    witness = leader.client("CLIENT4")
    witness.order("11=BEFORE|55=NVDA|54=1|38=100|40=2|44=10.00")
    leader.process.send_signal(signal.SIGSTOP)
    floor.quickfix_sends("DURING-FREEZE")
    wait_until(standby.is_ready, "the standby to take over")
    witness.send("D", "11=GHOST|55=NVDA|54=1|38=100|40=2|44=10.00")
    floor.trading_goes_on()
    leader.process.send_signal(signal.SIGCONT)
    assert witness.receive() is None
    wait_until(lambda: leader.logs("stepped down"), "the old leader to step down")


def kill_the_streams_node(floor):
    roles(floor.pair)
    node = floor.cluster.leader_of("OPENBELL")
    node.kill()
    floor.quickfix_sends("NODE-DOWN")
    floor.trading_goes_on()
    return node


def lose_the_quorum(floor, dead_node):
    node = floor.cluster.leader_of("OPENBELL")
    node.kill()
    sent = {trader: len(trader.orders) for trader in (floor.buyer, floor.seller)}
    floor.quickfix_sends("NO-QUORUM")
    wait_until(lambda: time.sleep(0.1) or all(one.is_standby() for one in floor.pair), "the leader to step down")
    assert [replica.http("GET", "/healthz")[0] for replica in floor.pair] == [200, 200]
    assert all(trader.acknowledged <= count for trader, count in sent.items())
    dead_node.start()
    node.start()
    floor.trading_goes_on()


def fills_of(trader):
    """By trade ID."""
    fills = [(report[17][:-1], int(report[32])) for report in trader.reports if report[150] != "0"]
    assert len(dict(fills)) == len(fills), "a fill came twice"
    return dict(fills)


def audit(floor):
    buyer, seller = traders = floor.buyer, floor.seller
    buyer.is_trading = seller.is_trading = False
    for cl_ord_id in floor.quickfix_orders:
        floor.quickfix.expect(f"150=0|11={cl_ord_id}")

    def is_settled():
        shares = min(len(buyer.orders) * BUY_SHARES, len(seller.orders) * SELL_SHARES)
        return all(one.acknowledged >= len(one.orders) and sum(fills_of(one).values()) >= shares for one in traders)

    wait_until(is_settled, "the last reports")
    leader = wait_until(lambda: next((one for one in floor.pair if one.is_ready()), None), "a leader")
    book = leader.book()
    assert fills_of(buyer) == fills_of(seller)
    for trader, resting in ((buyer, book["bids"]), (seller, book["asks"])):
        assert [report[11] for report in trader.reports if report[150] == "0"] == trader.orders
        leaves = {report[11]: int(report[151]) for report in trader.reports}
        assert [(order["cl_ord_id"], order["leaves"]) for order in resting] == [i for i in leaves.items() if i[1]]
    order_ids = [report[37] for trader in traders for report in trader.reports if report[150] == "0"]
    assert len(set(order_ids)) == len(order_ids)
    assert [order["cl_ord_id"] for order in leader.book("MSFT")["bids"]] == floor.quickfix_orders
    assert [order["cl_ord_id"] for order in leader.book("NVDA")["bids"]] == ["BEFORE"]
    next_sequence = 'openbell_feed_next_sequence{feed="equities"}'
    wait_until(lambda: max(floor.feed.messages) + 1 == leader.metric(next_sequence), "the feed's last message")


def hand_over(floor):
    leader, standby = roles(floor.pair)
    book = leader.book()
    leader.stop()
    wait_until(standby.is_ready, "the standby to take over")
    assert standby.book() == book


@pytest.mark.timeout(240)
@pytest.mark.long
def test_no_order_or_fill_is_lost_or_doubled(tmp_path):
    with ExitStack() as stack:
        floor = Floor(tmp_path, stack)
        floor.trading_goes_on()
        kill_the_leader(floor)
        freeze_the_leader(floor)
        lose_the_quorum(floor, kill_the_streams_node(floor))
        audit(floor)
        hand_over(floor)
