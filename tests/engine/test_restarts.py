"""On flow with every instruction, an engine that keeps restarting does what one that never does would do."""

import pytest

from openbell.engine.core import Engine
from openbell.engine.equities.market import EquityMarket
from openbell.engine.saved import rows, snapshot
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.prices import NO_PRICE
from tests.audit.run import play
from tests.support.engine import stored


def told(events):
    shown = [(e.feed_id, e.quantity, e.price, e.attributed) for e in events if isinstance(e, tape.OrderShown)]
    return shown, [(event.fingerprint(), getattr(event, "cause", None)) for event in events]


def check_books(engine):
    for market in engine.markets.values():
        for order in market.bids.all_orders() + market.asks.all_orders():
            assert order.slot.size > 0
            assert order.slot.size + (order.reserve.size if order.reserve else 0) == order.leaves
            assert order.feed_size == (0 if order.display_price == NO_PRICE else order.slot.size)
            if isinstance(market, EquityMarket) and market.state.name == "OPEN" and not engine.context.holding:
                assert not market.may_advance(order)


@pytest.mark.parametrize("seed", range(5))
def test_a_restart_changes_nothing(seed):
    engine = Engine()
    for number, (command, events, now_ns) in enumerate(play(seed, steps=300)):
        assert told(engine.apply(rows.from_row(stored(rows.to_row(command))), now_ns)) == told(events), number
        check_books(engine)
        if number % 7 == 0:
            engine = snapshot.load(stored(snapshot.save(engine)))
