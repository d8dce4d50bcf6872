"""A cancel of more orders than one turn reports."""

import re
import socket

import pytest

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.requests.cancelling import PER_TURN
from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import DOLLAR, format_price
from openbell.engine.vocabulary.tape import OrderRemoved
from openbell.engine.vocabulary.terms import Side, Status, TradingState
from tests.engine.flow import Flow
from tests.gateway.rig import buy, sell
from tests.support.engine import Rig, stored
from tests.support.venue import wait_until

ORDERS = PER_TURN + 5
_CLEARS = re.compile("peg=|stop=|state (?!open)|halt|bands|rule201|self-help|^O[^@]*$")


def full_engine(*edition):
    engine = Engine(*edition)
    engine.apply(cmd.ListEquity("AAPL"), 1)
    engine.apply(cmd.SetState("AAPL", TradingState.OPEN), 1)
    for number in range(ORDERS):
        engine.apply(cmd.NewOrder("M", str(number), "AAPL", Side.BUY, 100, 10 * DOLLAR), 1)
    return engine


def reports(engine, command):
    return [(event.outcome, event.status) for event in engine.apply(command, 1) if isinstance(event, Reported)]


@pytest.mark.parametrize("cancel", [cmd.CancelOnDisconnect("M"), cmd.SetKillSwitch("M", True)])
def test_whatever_comes_between_the_turns_each_order_is_reported_once(cancel):
    engine, cancelled = full_engine(), (Outcome.CANCELLED, Status.CANCELLED)
    assert reports(engine, cancel) == []
    assert reports(engine, cmd.NewOrder("T", "S", "AAPL", Side.SELL, 100, DOLLAR)) == [(Outcome.ACCEPTED, Status.LIVE)]
    assert reports(engine, cmd.ReportCancels()) == [cancelled] * PER_TURN
    last = cmd.RequestStatus("M", str(ORDERS - 1), 0)
    assert reports(engine, last) == [(Outcome.STATUS, Status.CANCEL_PENDING)]
    assert reports(engine, cmd.CancelOrder("M", "C", str(ORDERS - 1), 0)) == []
    assert reports(engine, cmd.Delist("AAPL")) == [cancelled]  # the seller's
    assert reports(engine, cancel) == reports(engine, cmd.ForgetHistory("M")) == []
    engine = snapshot.load(stored(snapshot.save(engine)))
    assert reports(engine, cmd.ReportCancels()) == [cancelled] * 5
    assert (reports(engine, last), engine.context.live_orders) == ([(Outcome.STATUS, Status.CANCELLED)], 0)


def test_orders_leave_the_feed_in_their_turn_or_when_a_limit_reaches_them():
    def removed(command):
        return sum(isinstance(event, OrderRemoved) for event in engine.apply(command, 1))

    engine = full_engine()
    engine.apply(cmd.NewOrder("M", "TOP", "AAPL", Side.BUY, 100, 11 * DOLLAR), 1)
    assert removed(cmd.MassCancel("M", "ALL")) == 0
    assert removed(cmd.NewOrder("T", "1", "AAPL", Side.BUY, 100, 9 * DOLLAR)) == 0
    assert removed(cmd.NewOrder("T", "2", "AAPL", Side.SELL, 100, 11 * DOLLAR)) == 1
    assert removed(cmd.ReportCancels()) == PER_TURN
    assert removed(cmd.SetState("AAPL", TradingState.HALTED)) == 5
    assert engine.context.last_trade_id == 0


def test_a_minimum_that_is_moved_does_not_see_them():
    rig = Rig().given("H buy 300 @10.06 min=300 each hidden by=T")
    rig.given(*(f"M{number} sell 100 @10.00 by=M" for number in range(ORDERS)), cmd.CancelOnDisconnect("M"))
    rig.check("away X 10.04 10.05", "H repriced @10.05 hidden (N4)")


def compare_with_leaving_at_once(seed):
    """Returns how many commands came while cancelled orders were still on the book."""
    flow, lazy, eager, count = Flow(seed), Rig(), Rig(), 0

    def send(command):
        assert (lazy.send(command), lazy.texts()) == (eager.send(command), eager.texts()), command

    def play(steps):
        for _ in range(steps):
            market = eager.engine.markets["AAPL"]
            live = {o.terms.cl_ord_id.split(".")[0]: o.terms for o in market.live_orders() if o.owner.session != "M"}
            for line in flow.next_lines(live, market.state is TradingState.OPEN):
                if not _CLEARS.search(line) or flow.random.random() < 0.15:
                    yield bool(lazy.engine.context.lingering)
                    send(line)

    list(play(seed % 4 * 3))
    middle = flow.prices[len(flow.prices) // 2]
    for number in range(ORDERS + 20):
        price = flow.random.choice(flow.prices)
        send(f"M{number} {'buy' if price < middle else 'sell'} 100 by=M @{format_price(price)}")
    send(cmd.CancelOnDisconnect("M"))
    eager.send(cmd.SetSource("NOBODY", False))  # a command that takes them all off
    assert not eager.engine.context.lingering
    for turn in range(2):
        count += sum(play(12))
        if (seed + turn) % 3 == 0:
            lazy.engine = snapshot.load(stored(snapshot.save(lazy.engine)))
        send(cmd.ReportCancels())
    assert lazy.book() == eager.book()
    return count


def test_every_report_is_as_if_they_had_all_left_at_once():
    assert sum(compare_with_leaving_at_once(seed) for seed in range(4)) > 10


def test_the_first_edition_replays_it_as_one_step():
    assert len(reports(full_engine(FIRST_EDITION), cmd.CancelOnDisconnect("M"))) == ORDERS


@pytest.mark.long
def test_others_take_turns_nothing_trades_and_a_kill_finishes_the_job(venue):
    orders, owner = 40_000, venue.client()
    for start in range(0, orders, 500):
        owner.sock.sendall(b"".join(owner.encode("D", buy(f"{n:020}")) for n in range(start, start + 500)))
        for _ in range(500):
            owner.expect("150=0")
    other = venue.client("CLIENT2")
    # The owner stops reading, which slows the turns.
    owner.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    owner.send("q", "11=ALL|530=7")
    answer = owner.expect(f"35=r|533={orders}")
    other.order(sell("BETWEEN"))
    assert other.drain() == [] and venue.book()["bids"] == []
    assert venue.metric("openbell_book_orders") > 1
    venue.kill()

    assert venue.start().logs("recovered")[0]["live_orders"] > 1
    wait_until(lambda: venue.metric("openbell_book_orders") == 1, "the last turn")
    owner = venue.connect(seq=owner.seq)
    owner.log_on()
    owner.send("2", f"7={int(answer[34]) + 1}|16=0")
    assert [(message[11], message[150]) for message in owner.drain() if message[35] == "8"] == [
        (f"{n:020}", "4") for n in range(orders)
    ]
