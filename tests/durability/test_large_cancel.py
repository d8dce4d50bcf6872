"""A cancel of more orders than one turn reports."""

import socket

import pytest

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.requests.cancelling import PER_TURN
from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.engine.vocabulary.terms import Side, Status, TradingState
from tests.gateway.rig import buy, sell
from tests.support.venue import wait_until

ORDERS = PER_TURN + 5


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
    engine = snapshot.load(snapshot.save(engine))
    assert reports(engine, cmd.ReportCancels()) == [cancelled] * 5
    assert (reports(engine, last), engine.context.live_orders) == ([(Outcome.STATUS, Status.CANCELLED)], 0)


def test_the_first_edition_replays_it_as_one_step():
    assert len(reports(full_engine(FIRST_EDITION), cmd.CancelOnDisconnect("M"))) == ORDERS


@pytest.mark.long
def test_others_take_turns_nothing_trades_and_a_kill_finishes_the_job(venue):
    orders, owner, other = 40_000, venue.client(), venue.client("CLIENT2")
    for start in range(0, orders, 500):
        owner.sock.sendall(b"".join(owner.encode("D", buy(f"{n:020}")) for n in range(start, start + 500)))
        for _ in range(500):
            owner.expect("150=0")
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
