"""Random flow against venues that answer badly, checked from the events alone."""

import random
from collections import Counter

import pytest

from openbell.engine.core import Engine
from openbell.engine.saved import snapshot
from openbell.engine.saved.rows import from_row, to_row
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Liquidity, Outcome, Reported, Routed
from openbell.engine.vocabulary.terms import Routing, Status, TimeInForce
from tests.audit.run import AuditedRig
from tests.support.engine import stored

STEPS = 400
ENDED = (Status.FILLED, Status.CANCELLED, Status.EXPIRED)
STYLES = ["", "", "ioc", "fok", "gtc", "gtd=700", "hidden", "floor=100", "cancel-back", "price-adjust", "stop=10.00"]
PEGS = ["peg=primary", "peg=market", "peg=midpoint", "peg=supplemental"]
RARE = [True] + [False] * 7
SWITCHES = ["halt", "rule201", "self-help X", "self-help Y"]


class Flow:
    def __init__(self, seed):
        self.random, self.rig = random.Random(seed), AuditedRig()
        self.names, self.journal = ["none"], [(self.rig.now_ns, stored(to_row(cmd.ListEquity("AAPL"))))]
        self.twin = self.restored()
        self.routes, self.open_routes, self.heard = [], {}, Counter()
        self.latest, self.filled, self.routed_fills = {}, Counter(), 0

    def restored(self):
        return snapshot.load(stored(snapshot.save(self.rig.engine)))

    def price(self, low=-3, high=4):
        return f"{10 + self.random.randrange(low, high) / 100:.2f}"

    def order(self):
        pick = self.random.choice
        self.names.append(f"O{len(self.names)}")
        head = f"{self.names[-1]} {pick(['buy', 'buy', 'sell', 'short'])} {pick([50, 100, 300, 700])} by={pick('AB')}"
        if self.random.random() < 0.25:
            return f"{head} @{self.price()} {pick([*PEGS, 'iso', 'hidden min=50', ''])}"
        price = "" if self.random.random() < 0.15 else f"@{self.price()}"
        return f"{head} {price} routable {pick(STYLES)} {pick(['', '', 'prevent=DM', 'prevent=OM', 'prevent=BM'])}"

    def answer(self):
        pick = self.random.choice
        route = pick(list(self.open_routes.values()) if self.open_routes and pick([0, 1, 1, 1]) else self.routes)
        filled, done = pick([0, 0, 30, route.quantity, route.quantity + 10]), pick([True, True, False])
        return cmd.RouteReport(route.route_id, filled, route.price, done, done and pick(RARE), done and pick(RARE))

    def command(self):
        pick, draw = self.random.choice, self.random.random()
        name = pick(self.names[-8:])
        if self.rig.engine.context.holding and draw < 0.3:
            return cmd.HoldMarkets(False)
        if draw < 0.3:
            return self.order()
        if draw < 0.34:
            return cmd.AwayDepth(pick("XYZ"), "AAPL", [99_700, 100, 99_600, 200], [100_300, 100, 100_400, 200])
        if draw < 0.52:
            return (
                f"away {pick('XYZXYZW')} {self.price(-4, 1)}x{pick([100, 200])} {self.price(0, 5)}x{pick([100, 200])}"
            )
        if draw < 0.75 and self.routes:
            return self.answer()
        if draw < 0.85:
            return pick([f"cancel {name}", f"replace {name} {pick([50, 400])}", f"replace {name} @{self.price()}"])
        if draw < 0.91:
            return f"wait {pick([100, 400, 1000])}"
        return pick(
            [
                f"{pick(SWITCHES)} {pick(['on', 'off', 'off'])}",
                f"state {pick(['open', 'open', 'open', 'open', 'closed', 'queuing'])}",
                "state open",
                pick([cmd.LoseSight(pick("XYZ"), False), cmd.SetSlow(pick("XY"), pick([True, False, False]))]),
                cmd.HoldMarkets(self.random.random() < 0.2),
                pick(["bands 9.98 10.02", "bands - -", cmd.MassCancel("A", f"M{len(self.journal)}")]),
                cmd.SetRoute(pick("XYZ"), 0, self.random.random() < 0.8, self.random.random() < 0.3),
            ]
        )

    def send(self, line):
        rig = self.rig
        command = rig.parse(line) if isinstance(line, str) else line
        self.journal.append((rig.now_ns, stored(to_row(command))))
        rig.send(command)
        twins = self.twin.apply(from_row(self.journal[-1][1]), rig.now_ns)
        assert [(type(e), e.fingerprint()) for e in twins] == [(type(e), e.fingerprint()) for e in rig.events]
        held = rig.engine.context.holding
        if isinstance(command, cmd.RouteReport):
            self.heard[command.route_id] = max(self.heard[command.route_id], command.filled)
            route = self.open_routes.get(command.route_id)
            if route and ((command.done and not held) or command.filled >= route.quantity):
                del self.open_routes[route.route_id]
        for event in rig.events:
            if isinstance(event, Routed):
                self.routes.append(event)
                self.open_routes[event.route_id] = event
            elif isinstance(event, Reported):
                self.check_report(event)
        self.check_shares()

    def check_report(self, report):
        before = self.latest.get(report.order_id)
        assert before is None or before.status not in ENDED or report.venue, "only an away fill comes after the end"
        self.latest[report.order_id] = report
        self.filled[report.order_id] += report.last_quantity
        assert report.filled == self.filled[report.order_id] <= report.terms.quantity
        assert report.leaves == (0 if report.status in ENDED else report.terms.quantity - report.filled)
        if report.outcome is Outcome.TRADED and report.liquidity is Liquidity.ROUTED:
            terms = report.terms
            if not report.text:  # a late fill may find the order replaced, or in the archive
                assert terms.instructions.routing is Routing.ROUTABLE and terms.time_in_force is not TimeInForce.FOK
            self.routed_fills += report.last_quantity

    def check_shares(self):
        orders = self.rig.engine.markets["AAPL"].live_orders()
        assert {order.id for order in orders} == {n for n, last in self.latest.items() if last.status not in ENDED}
        assert all(order.leaves + order.away + order.filled == order.terms.quantity for order in orders)
        away = sum(route.quantity - self.heard[route_id] for route_id, route in self.open_routes.items())
        assert sum(order.away for order in orders) == away
        assert self.routed_fills == self.heard.total()


@pytest.mark.parametrize("seed", range(20))
def test_shares_are_conserved_and_a_snapshot_or_a_replay_goes_on_identically(seed):
    flow = Flow(seed)
    for rank, venue in enumerate("XYZ"):
        flow.send(cmd.SetRoute(venue, rank, True))
    for step in range(STEPS):
        flow.send(flow.command())
        if step % 25 == 0:
            flow.twin = flow.restored()
    for command in (cmd.HoldMarkets(False), "state halted", cmd.CancelOnDisconnect("A"), cmd.CancelOnDisconnect("B")):
        flow.send(command)
    for route_id in list(flow.open_routes):
        flow.send(cmd.RouteReport(route_id, 30, 0, True))

    assert flow.routed_fills > 0
    assert all(report.status in ENDED for report in flow.latest.values())
    assert (flow.rig.engine.context.live_orders, flow.rig.engine.context.routes) == (0, {})
    replayed = Engine()
    for now_ns, row in flow.journal:
        replayed.apply(from_row(row), now_ns)
    assert stored(snapshot.save(replayed)) == stored(snapshot.save(flow.rig.engine)) == stored(snapshot.save(flow.twin))
