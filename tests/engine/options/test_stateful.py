"""Orders, quotes, away quotes, states, phases and days, checked after each command. OPENBELL_SEEDS runs more seeds."""

import os
import random
from collections import Counter

from openbell.engine.core import Engine
from openbell.engine.saved import rows, snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary import tape
from openbell.engine.vocabulary.events import Outcome, Reported
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import Feed, Phase, TradingState
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.marketdata.pitch.reader import PitchBook
from tests.audit.audit import TradeAudit
from tests.engine.options.rig import CALL, MEMBERS, PUT, OptionRig, scene
from tests.engine.test_stateful import FIELDS
from tests.support.engine import stored

SEEDS = int(os.environ.get("OPENBELL_SEEDS", "25"))
STEPS = 200
WORDS = ["customer", "gtc", "all-sessions"] * 2 + ["gtd=9000", "ioc", "fok", "at_the_open", "prevent=DM", "prevent=OM"]
WORDS += ["hidden", "price-adjust", "cancel-back", "post-only"]


class Run:
    """One engine under audit, a second fed from the journal's rows, and a third that keeps being restored."""

    def __init__(self, seed):
        self.random, self.script, self.seen, self.day = random.Random(seed), [], Counter(), 0
        pick = self.random.choice
        rules = {
            "allocation": pick(["customer-pro-rata", "price-time"]),
            "drill_through": pick([0, "0.03"]),
            "max_composite_width": pick(["0.05", "0.20"]),
            "refresh_pause_ms": pick([0, 0, 500]),
        }
        self.rig, self.replayed, self.restored = OptionRig(**rules), Engine(), Engine()
        self.encoder, self.listener = PitchEncoder(2, 1, 1500, Feed.OPTIONS), PitchBook(feed=Feed.OPTIONS)
        self.known = {}  # the leaves of each live order, by its reports
        self.trades = TradeAudit()
        for command in scene(**rules):
            self.restored.apply(command, self.rig.now_ns)
            self.publish(events := self.replayed.apply(command, self.rig.now_ns))
            self.trades.follow(command, events, self.rig.now_ns)

    def next_line(self):
        pick, number = self.random.choice, len(self.script)
        cents = self.random.randint(495, 510)
        size, price = self.random.randint(1, 12), f"@{cents / 100}"
        sides = [f"{(cents + shift) / 100}x{size}" for shift in (-pick([0, 1, 4]), pick([1, 2, 9]))]
        quote = " ".join(pick([side] * 7 + ["-"]) for side in sides)
        live = [order.terms.cl_ord_id.partition(".")[0] for order in self.orders(quotes=False)]
        words = " ".join(self.random.sample(WORDS, pick([0, 1, 1, 2])))
        order = f"O{number} {pick(['buy', 'sell'])} {size} {pick([price] * 9 + [''])} {words} by={pick(['F1', 'F2'])}"
        weights = {
            order: 40,
            f"quote {pick([*MEMBERS, 'F1'])} {quote}": 22,
            f"away {pick('XY')} {pick([quote, '- -'])}": 10,
            f"cancel {pick(live or ['none'])}": 4,
            f"replace {pick(live or ['none'])} {pick([size, price])}": 6,
            f"wait {pick([100, 6000])}": 5,
            pick(["open", "open", "force"]): 6,
            f"state {pick(['queuing', 'queuing', 'halted', 'closed'])}": 2,
            f"phase {pick(list(Phase)).name}": 2,
            f"width {pick(['0.02', '0.50'])}": 1,
            "next day": 0.5,
            "pull": 1,
            "risk": 4,
        }
        return self.random.choices(list(weights), weights.values())[0]

    def play(self):
        for _ in range(STEPS):
            self.rig.symbol = self.random.choice([CALL] * 5 + [PUT])
            line = self.next_line()
            self.script.append(f"{self.rig.symbol}: {line}")
            self.day += 3 * (line == "next day")
            pull = self.random.choice([cmd.PullQuotes("MM1"), cmd.CancelQuotes("MM2", [], ["XYZ"])])
            limits = cmd.SetQuoteRisk("MM1", 12, 4, 150, 1000)
            halt = cmd.SetRegulatoryHalt("XYZ", self.random.random() < 0.25)
            risk = self.random.choice([limits, cmd.ResetQuoteRisk("MM1", []), halt])
            special = {"pull": pull, "risk": risk, "next day": self.rig.parse(f"day {self.day}")}
            self.step(special.get(line) or self.rig.parse(line))
            if self.random.random() < 0.1:
                self.restored = snapshot.load(stored(snapshot.save(self.restored)))
        assert stored(snapshot.save(self.restored)) == stored(snapshot.save(self.rig.engine))

    def step(self, command):
        rig, row = self.rig, stored(rows.to_row(command))
        rig.send(command)
        self.trades.follow(command, rig.events, rig.now_ns)
        self.seen["opening"] += any(isinstance(event, tape.Opened) for event in rig.events)
        self.check_reports()
        self.check_books()
        for engine in (self.replayed, self.restored):
            assert self.facts(engine.apply(rows.from_row(row), rig.now_ns)) == self.facts(rig.events)

    def facts(self, events):
        lines = [self.rig.describe_public(event) for event in events if isinstance(event, tape.TapeEvent)]
        return lines, [[event.fingerprint(), *(getattr(event, name, None) for name in FIELDS)] for event in events]

    def orders(self, quotes):
        orders = [order for market in self.rig.engine.markets.values() for order in market.live_orders()]
        return [order for order in orders if order.terms.instructions.is_quote == quotes]

    def check_reports(self):
        for report in (event for event in self.rig.events if isinstance(event, Reported)):
            self.seen[report.outcome.name] += 1
            if report.outcome not in (Outcome.CANCELLED, Outcome.EXPIRED):
                assert report.filled + report.leaves == report.terms.quantity, "contracts went missing"
            if not report.terms.instructions.is_quote:
                self.known[report.order_id] = report.leaves
        self.known = {order_id: leaves for order_id, leaves in self.known.items() if leaves}
        assert self.known == {order.id: order.leaves for order in self.orders(quotes=False)}
        owners = self.rig.engine.orders.owners.values()
        assert {order.id for order in self.orders(quotes=True)} == {key for owner in owners for key in owner.quotes}
        assert self.rig.engine.context.live_orders == len(self.known) + len(self.orders(quotes=True))

    def publish(self, events):
        for event in events:
            if isinstance(event, tape.TapeEvent):
                self.encoder.add(event, self.rig.now_ns)
        for packet in self.encoder.take():
            self.listener.apply_packet(packet)

    def check_books(self):
        self.publish(self.rig.events)
        shown = 0
        for symbol, market in self.rig.engine.markets.items():
            for side, heard in zip((market.bids, market.asks), self.listener.orders(symbol), strict=True):
                displayed = [order for order in side.all_orders() if order.display_price != NO_PRICE]
                assert sorted(heard) == sorted((o.feed_id, o.display_price, o.leaves) for o in displayed)
                self.seen["managed"] += any(order.is_slid() for order in displayed)
                shown += len(displayed)
            for order in market.managed.values() if market.state is TradingState.OPEN else []:
                facing = market.away.facing(order.sign)
                assert facing != NO_PRICE and (order.price - facing) * order.sign >= 0, "managed interest lags"
            if market.option_class.underlying_halted:
                assert market.state in (TradingState.HALTED, TradingState.CLOSED)
            bid, ask = market.bids.best(), market.asks.best()
            assert NO_PRICE in (bid, ask) or bid < ask, "orders that could trade are resting"
            assert market.state is not TradingState.QUEUING or bid == ask == NO_PRICE
            if market.in_rotation and market.has_rotation():
                assert market.rotation().condition_unmet(), "a series that may open is still queuing"
        assert (len(self.listener.live), self.listener.dropped) == (shown, 0)
        series = self.rig.quoting()["classes"]["XYZ"]["series"].values()
        assert round(sum(one["quoted_seconds"] for one in series), 3) == round(self.rig.seconds()[0], 3)


def test_the_rules_hold_after_every_command():
    seen = Counter()
    for seed in range(100, 100 + SEEDS):
        run = Run(seed)
        try:
            run.play()
        except Exception as error:
            error.add_note(f"seed {seed}, after:\n" + "\n".join(run.script))
            raise
        seen += run.seen
    assert all(seen[case] for case in ("TRADED", "EXPIRED", "REPRICED", "REPLACED", "opening", "managed")), seen
