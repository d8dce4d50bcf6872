"""Every order type against a moving market, checked after each command. OPENBELL_SEEDS=5000 runs more seeds."""

import os
from collections import Counter

import pytest

from openbell.engine.core import Engine
from openbell.engine.saved import rows, snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Liquidity, Reported
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.tape import TapeEvent
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook
from tests.audit import table
from tests.audit.run import AuditedRig
from tests.engine.audit import Audit
from tests.engine.flow import Flow
from tests.support.engine import stored

SEEDS = int(os.environ.get("OPENBELL_SEEDS", "100"))
STEPS = 200
FIELDS = "order_id cl_ord_id feed_id trade_id leaves filled notional price display_price text refusal".split()  # noqa: SIM905


class Run:
    """One engine under audit, a second fed from the journal's rows, and a third that keeps being restored."""

    def __init__(self, seed):
        self.flow = Flow(seed)
        listing = cmd.ListEquity("AAPL", market_maker_peg_bps=self.flow.random.choice([10, 800]))
        self.rig, self.audit = AuditedRig(listing=listing), Audit(listing.market_maker_peg_bps)
        self.replayed, self.restored = Engine(), Engine()
        for engine in (self.replayed, self.restored):
            engine.apply(listing, self.rig.now_ns)
        self.encoder, self.listener = PitchEncoder(1, 1, 1500), PitchBook()
        self.script = []

    def play(self):
        for _ in range(STEPS):
            live = {order.terms.cl_ord_id.partition(".")[0]: order.terms for order in self.audit.orders.values()}
            for line in self.flow.next_lines(live, self.audit.is_open):
                self.script.append(line)
                self.step(self.rig.parse(line))
            if self.flow.random.random() < 0.1:
                self.restored = snapshot.load(stored(snapshot.save(self.restored)))
        assert stored(snapshot.save(self.restored)) == stored(snapshot.save(self.rig.engine))

    def step(self, command):
        rig, row = self.rig, stored(rows.to_row(command))
        before = self.live_orders()
        orig = getattr(command, "orig_cl_ord_id", None)
        replaced = next((order for order in before if order.terms.cl_ord_id == orig), None)
        feed_id = replaced.feed_id if replaced else 0
        stops = [
            o for o in before if o.terms.instructions.stop_price and not o.elected and o.watch and o is not replaced
        ]
        rig.send(command)
        self.audit.follow(command, rig.events, rig.now_ns, feed_id)
        self.check_owners_know()
        self.check_stops(stops)
        self.check_feed()
        told = self.facts(rig.events)
        assert self.facts(self.replayed.apply(rows.from_row(row), rig.now_ns)) == told, "replay differs"
        assert self.facts(self.restored.apply(rows.from_row(row), rig.now_ns)) == told, "a restored engine differs"

    def facts(self, events):
        lines = [self.rig.describe_public(e) if isinstance(e, TapeEvent) else self.rig.describe(e) for e in events]
        return lines, [[event.fingerprint(), *(getattr(event, name, None) for name in FIELDS)] for event in events]

    def live_orders(self):
        return self.rig.engine.markets["AAPL"].live_orders()

    def check_owners_know(self):
        actual = {order.id: (order.leaves, order.price, order.display_price) for order in self.live_orders()}
        assert actual == {key: (o.leaves, o.price, o.display_price) for key, o in self.audit.orders.items()}
        assert self.rig.engine.context.live_orders == len(actual)

    def check_stops(self, stops):
        prices = [e.last_price for e in self.rig.events if isinstance(e, Reported) and e.liquidity is Liquidity.ADDED]
        for stop in stops:
            assert stop.elected == any(
                (price - stop.terms.instructions.stop_price) * stop.sign >= 0 for price in prices
            )

    def check_feed(self):
        for event in self.rig.events:
            if isinstance(event, TapeEvent):
                self.encoder.add(event, self.rig.now_ns)
        for packet in self.encoder.take():
            self.listener.apply_packet(packet)
        displayed = [order for order in self.live_orders() if order.display_price != NO_PRICE]
        heard = {key: (order.buy, order.price(), order.quantity) for key, order in self.listener.live.items()}
        assert heard == {order.feed_id: (order.sign > 0, order.display_price, order.slot.size) for order in displayed}
        assert not self.listener.dropped
        for order in displayed:
            assert order.slot.size + (order.reserve.size if order.reserve else 0) == order.leaves
            assert order.replaces or order.slot.size <= (order.terms.instructions.max_floor or order.leaves)


def play(seed):
    run = Run(seed)
    try:
        run.play()
    except Exception as error:
        error.add_note(f"seed {seed}, after:\n" + "\n".join(run.script))
        raise
    return run.audit.seen + run.rig.trades.seen


@pytest.mark.parametrize("first_seed", [0, 1])
def test_the_rules_hold_after_every_command(first_seed):
    seen = sum((play(seed) for seed in range(first_seed, SEEDS, 2)), Counter())
    cases = ["EXPIRED", "REPRICED", "DECREMENTED", "PRIMARY", "MARKET", "MIDPOINT", "MARKET_MAKER", "SUPPLEMENTAL"]
    cases += [(table.CONTINUOUS, table.RULE_201), (table.CONTINUOUS, table.TRADE_THROUGH, table.Excuse.SWEEP)]
    cases += ["minimum", "slid", table.PEG_MOVES, table.STOPS, table.OPENINGS]
    assert [case for case in cases if not seen[case]] == []
