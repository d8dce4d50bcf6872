"""The audit's flow through a stock's day, on an engine that runs on and one that keeps coming back from a snapshot."""

import pytest

from benchmarks import close
from openbell.engine.core import Engine
from openbell.engine.saved import snapshot
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.terms import Feed, TradingState
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook
from tests.audit.flow import RESTART, STOCK
from tests.audit.stock_day_flow import StockDayFlow
from tests.support.engine import stored


def told(events):
    return [(type(e), e.fingerprint(), e.values() if isinstance(e, tape.StockAuctionUpdated) else 0) for e in events]


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(3, 20))])
def test_a_snapshot_changes_nothing_and_the_feed_has_the_book(seed):
    flow, engine, twin = StockDayFlow(seed), Engine(), Engine()
    encoder, book = PitchEncoder(1, 1, 1400), PitchBook()
    for step in range(400):
        for command in flow.next_commands() if step else flow.scene():
            if command is RESTART:
                continue
            events = engine.apply(command, flow.now_ns)
            assert told(twin.apply(command, flow.now_ns)) == told(events)
            flow.hear(events)
            flow.now_ns = getattr(command, "until_ns", flow.now_ns)
            for event in events:
                if isinstance(event, tape.TapeEvent) and event.listing.feed is Feed.EQUITIES:
                    encoder.add(event, flow.now_ns)
        for packet in encoder.take():
            book.apply_packet(packet)
        stock = engine.markets[STOCK]
        shown = [
            sorted((o.feed_id, o.feed_price, o.feed_size) for o in side.all_orders() if o.feed_size)
            for side in (stock.bids, stock.asks)
        ]
        assert [sorted(side) for side in book.orders(STOCK)] == shown
        if stock.state is TradingState.OPEN:
            assert stock.releasable() == []
            assert not all(shown) or max(row[1] for row in shown[0]) < min(row[1] for row in shown[1])
        if step % 10 == 0:
            twin = snapshot.load(stored(snapshot.save(twin)))
    assert stored(snapshot.save(twin)) == stored(snapshot.save(engine))


def test_the_benchmark_gets_the_answers_that_it_checks():
    assert [row["Events"] for row in close.run(0.012).rows[:3]] == [60, 50, 0]
