"""One seed's run: a storm of orders and faults, a calm in which everyone catches up, a last crash, and the audits.

In some, the storm is broken by a reset of sequence numbers or by the end of the day. A reset loses whatever is on the
wire, so the clients catch up first, and the faults come before it and after it.
"""

import tempfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from openbell.engine.saved import snapshot
from openbell.engine.vocabulary.commands import AwayQuote, SetState
from openbell.engine.vocabulary.prices import CENT
from openbell.engine.vocabulary.terms import TradingState
from openbell.journal.recovery import recover
from openbell.journal.snapshots import list_snapshots
from tests.audit.run import audited, replay
from tests.simulation.audit import audit
from tests.simulation.disk import Crash
from tests.simulation.far import FarVenue
from tests.simulation.listener import Audience
from tests.simulation.machine import AWAY_PORT, FIX_PORT, Machine
from tests.simulation.peers import AwayMarket
from tests.simulation.traders import LISTINGS, ROUTED_STOCK, SESSIONS, STOCK, Trader, away_table
from tests.simulation.world import MS, SECOND, World

VERSIONS = ("FIX.4.2", "FIX.4.4")
IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None
STEPS = 30
STEP_NS = 40 * MS


class Outcome(NamedTuple):
    trace: str
    counts: Counter


def simulate(seed, steps=STEPS):
    """Raises if anything is lost."""
    with tempfile.TemporaryDirectory(prefix="openbell-simulation-", dir=IN_MEMORY) as folder:
        run = Run(seed, Path(folder), steps)
        with run.machine.running():
            run.storm(steps // 2)
            run.interlude()
            run.storm(steps - steps // 2)
            run.calm()
        return Outcome(run.machine.network.trace.hexdigest(), run.counts())


class Run:
    def __init__(self, seed, folder, steps):
        self.world = world = World(seed)
        draw = world.draw
        self.traders = [Trader(session["comp_id"], draw.choice(VERSIONS), world.wall_ns, draw) for session in SESSIONS]
        self.away = AwayMarket(draw.choice(VERSIONS), world.wall_ns, draw, self._later)
        journal = {"sync": "disk" if world.chance(0.85) else "os", "snapshot_every": draw.choice((15, 40, 1000))}
        tables = LISTINGS | {
            "fix": {"busy_poll_us": 0},
            "journal": journal,
            "away": [away_table(AWAY_PORT, self.away.version)],
        }
        interludes = [self._end_day, self._end_day, self._client_resets, self._operator_resets, None, None]
        self.interlude = draw.choice(interludes) or (lambda: None)
        self._day_ends_ns = (steps // 2 * STEP_NS // SECOND + 8) * SECOND  # clear of the storm, and of a stepped clock
        self.machine = machine = Machine(world, folder, tables)
        self.far = FarVenue(world, machine.network)
        tables["away"].append(self.far.table())
        machine.configure(tables | (self._hours() if self.interlude == self._end_day else {}))
        self._trades = Counter()
        machine.loses_power = 0.6 if journal["sync"] == "disk" else 0
        machine.network.outside[AWAY_PORT] = self.away
        machine.on_idle, machine.on_down = self._glance_at_feeds, self._spoil_snapshot
        self.audience = Audience(world, machine.network)
        self._faults = [self._cut] * 5 + [self._light_fuse] * 3 + [self._stall, self._step_clock, self._halt]
        self._faults += [machine.kill, self._stop, self._roll, self.far.fall_silent]

    def _hours(self):
        """Everything trades round the clock, and the day ends soon."""
        end = (datetime(2026, 1, 6, 10) + timedelta(seconds=self._day_ends_ns // SECOND)).strftime("%H:%M:%S")
        hours = dict.fromkeys(["stocks_queue", "stocks_open", "stocks_close", "end_of_day"], end)
        classes = [table | dict.fromkeys(["queue", "open", "close"], end) for table in LISTINGS["option_class"]]
        return {"venue": {"schedule": "us"}, "hours": hours, "option_class": classes}

    def _later(self, action, *args):
        self.world.after(self.world.up_to(60 * MS), action, *args)

    def storm(self, steps):
        world = self.world
        self.audience.loss = world.draw.choice((0.01, 0.2))
        self.far.loss = world.draw.choice((0.02, 0.2))
        for _ in range(steps):
            self._reconnect()
            trader, delay_ns = world.draw.choice(self.traders), world.up_to(STEP_NS)
            for _ in range(world.draw.choice((1, 2, 4))):
                world.after(delay_ns, trader.act)
            if world.chance(0.25):
                self.machine.call(self._quote_away)
            self.machine.run_for(first_ns := world.up_to(STEP_NS))
            if world.chance(0.3):
                world.draw.choice(self._faults)()
            self.machine.run_for(STEP_NS - first_ns)

    def _lull(self):
        self.machine.disk.fuse = self.far.loss = self.world.clock_error_ns = 0
        self.machine.run_for(3 * STEP_NS)  # for the faults that are already on their way
        self.machine.disk.fuse = 0
        self._settle()

    def _client_resets(self):
        """It logs out, and what its orders do meanwhile must come under the new numbers."""
        self._lull()
        leaver, *others = self.world.draw.sample(self.traders, len(self.traders))
        leaver.log_out()
        self.machine.run_for(3 * STEP_NS)
        for trader in others * 5:
            trader.act()
        self.machine.run_for(STEP_NS)
        self._maybe_crash()
        leaver.asks_for_reset = True
        self._settle()

    def _operator_resets(self):
        self._lull()
        trader = self.world.draw.choice(self.traders)
        trader.expects_reset = True
        self.machine.call(lambda venue: venue.gateway.acceptor.reset(venue.gateway.acceptor.sessions[trader.name]))
        self.machine.run_for(3 * STEP_NS)
        self._maybe_crash()
        self._settle()

    def _end_day(self):
        self._lull()
        for trader in self.traders:
            trader.expects_reset = True
        left_ns = self._day_ends_ns - self.world.now_ns
        if self.world.chance(0.3):
            self.machine.events["down at the end of the day"] += 1
            self.machine.kill(left_ns)
        self.machine.run_for(left_ns + 5 * STEP_NS)
        self._maybe_crash()
        self._settle()
        assert all(trader.resets for trader in self.traders), "the day ended without a reset"
        for order in (order for market in self.machine.venue.engine.markets.values() for order in market.live_orders()):
            assert order.terms.time_in_force.name in ("GTC", "GTD"), f"{order.terms.cl_ord_id} outlasted its day"

    def _maybe_crash(self):
        if self.world.chance(0.5):
            self.machine.kill()
            self.machine.run_for(3 * STEP_NS)

    def calm(self):
        machine = self.machine
        machine.disk.fuse = self.audience.loss = self.far.loss = 0
        machine.run_for(SECOND + STEP_NS)  # long enough for each feed to send something
        self._settle()
        self.audience.check(machine.venue.engine, after_heartbeat=True)
        before = snapshot.save(machine.venue.engine)
        machine.kill()
        recovered = recover(machine.disk.folder, use_snapshots=self.world.chance(0.5)).state.engine
        assert snapshot.save(recovered) == before, "the recovered engine is not the one that crashed"
        self._settle()
        for trader in self.traders:
            trader.ask_for_everything()
        self._settle()
        self.far.repeat_book()
        self._settle()
        self.far.check_whole(machine.venue.engine)
        audit(self.traders, self.away, machine.venue.engine)
        self._trades = audited(replay(machine.disk.folder))
        self.audience.check(machine.venue.engine, after_heartbeat=True)

    def _settle(self):
        for _ in range(150):
            self._reconnect()
            self.machine.run_for(2 * STEP_NS)
            if not (waiting := self._waiting_for()):
                return
        raise AssertionError(f"still waiting for {waiting}")

    def _waiting_for(self):
        venue = self.machine.venue
        if venue is None:
            return "the venue to start"
        for peer in self.traders:
            state = venue.gateway.acceptor.sessions[peer.name].state
            if not peer.logged_on or (state.next_in, state.next_out) != (peer.next_out, peer.next_in):
                return f"{peer.name} to catch up"
            if peer.unconfirmed:
                return f"reports that {peer.name} saw to be resent: {sorted(peer.unconfirmed)}"
        return "routed orders to end" if venue.engine.context.routes else ""

    def _reconnect(self):
        for trader in self.traders:
            if trader.link is None:
                self.machine.network.call_in(trader, FIX_PORT)

    def _quote_away(self, venue):
        draw = self.world.draw
        symbol, bid = draw.choice((STOCK, ROUTED_STOCK, ROUTED_STOCK)), draw.randint(997, 1001) * CENT
        venue.submit(AwayQuote("AWAY", symbol, bid, 300, bid + 2 * CENT, 300))

    def _glance_at_feeds(self):
        venue = self.machine.venue
        if venue is not None and not venue.failure:  # after one, memory is ahead of the journal
            self.far.check_still_protected(venue.engine)
        if venue is not None and self.world.chance(0.02):
            self.audience.check(venue.engine)

    def _cut(self):
        if wires := self.machine.network.wires:
            self.machine.events["connection cut"] += 1
            self.world.draw.choice(wires).cut()

    def _stall(self):
        if wires := self.machine.network.wires:
            self.world.draw.choice(wires).stall(self.world.up_to(200 * MS))

    def _light_fuse(self):
        disk = self.machine.disk
        disk.fuse, disk.fault = 1 + self.world.up_to(12), Crash if self.world.chance(0.75) else OSError

    def _step_clock(self):
        self.world.clock_error_ns = self.world.up_to(4 * SECOND) - 2 * SECOND

    def _halt(self):
        def toggle(venue, symbol):
            is_open = venue.engine.markets[symbol].state is TradingState.OPEN
            venue.submit(SetState(symbol, TradingState.HALTED if is_open else TradingState.OPEN))

        symbol = self.world.draw.choice((STOCK, ROUTED_STOCK))
        for delay_ns in (0, 100 * MS):
            self.world.after(delay_ns, self.machine.call, toggle, symbol)

    def _stop(self):
        self.machine.call(lambda venue: venue.stopping.set())

    def _roll(self):
        """A segment is too large to fill here, so start the next as the day's end does, and often crash doing it."""

        def roll(venue):
            venue.sequencer.commit()
            if not venue.failure:
                self.machine.disk.fuse, self.machine.disk.fault = self.world.up_to(8), Crash
                venue.journal.roll()

        self.machine.call(roll)

    def _spoil_snapshot(self):
        if self.world.chance(0.15) and (paths := list_snapshots(self.machine.disk.folder)):
            self.machine.events["snapshot damaged"] += 1
            data = paths[0].read_bytes()
            paths[0].write_bytes(data[: self.world.up_to(len(data))])

    def counts(self):
        fills = [report for trader in self.traders for report in trader.reports if "32" in report]
        return self.machine.events + Counter(
            {
                "requests": sum(len(trader.requests) for trader in self.traders),
                "reports": sum(len(trader.reports) for trader in self.traders),
                "fills": len(fills),
                "routed fills": sum("375" in fill for fill in fills),
                "auction fills": sum(fill.get("9730") == "C" for fill in fills),
                "quote fills": sum(fill["11"][0] == "Q" for fill in fills),
                "strategy fills": sum(fill.get("442") == "3" for fill in fills),
                "sequence resets": sum(trader.resets for trader in self.traders),
                "direct feed packets lost": self.far.lost,
                "trades audited": sum(times for way, times in self._trades.items() if isinstance(way, str)),
                "messages resent": sum(trader.resent for trader in self.traders),
            }
        )
