"""Kill a real venue with SIGKILL again and again, under load, and audit what its resuming clients were told."""

import argparse
import random
import select
import socket
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from openbell.config.file import ENVIRONMENT
from openbell.journal.recovery import recover
from tests.durability.forked import ForkedVenue
from tests.simulation.audit import audit
from tests.simulation.peers import AwayMarket
from tests.simulation.traders import LISTINGS, ROUTED_STOCK, SESSIONS, Trader, away_table

IN_FLIGHT = 20  # unanswered requests for each client
LONGEST_LIFE = 500  # in answered requests, so that a busy machine tests no less
LONGEST_TIMER_S = 1.1  # a routed order's feedback lasts a second
PATIENCE_S = 120


class Link:
    def __init__(self, sock, peer):
        self.sock, self.peer, self.unsent = sock, peer, bytearray()
        self.fileno = sock.fileno
        sock.setblocking(False)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        peer.connected(self)

    def send(self, data):
        self.unsent += data

    def cut(self):
        self.sock.close()
        self.peer.lost(self)

    def pump(self):
        try:
            with suppress(BlockingIOError):
                del self.unsent[: self.sock.send(self.unsent)]
            data = self.sock.recv(1 << 16)
        except BlockingIOError:
            return
        except ConnectionError:
            data = b""
        if data:
            self.peer.receive(self, data)
        else:
            self.cut()


class Siege:
    def __init__(self, folder, seed):
        self.draw = draw = random.Random(seed)
        versions = ("FIX.4.2", "FIX.4.4", "FIX.4.2")
        self.traders = [Trader(s["comp_id"], v, time.time_ns, draw) for s, v in zip(SESSIONS, versions, strict=True)]
        self.away = AwayMarket("FIX.4.4", time.time_ns, draw, lambda action, order: action(order))
        self.away_server = socket.create_server(("127.0.0.1", 0))
        away = [away_table(self.away_server.getsockname()[1], self.away.version)]
        journal = {"sync": "disk", "snapshot_every": 500}
        self.venue = ForkedVenue(folder, dict.fromkeys(ENVIRONMENT, ""), journal=journal, away=away, **LISTINGS)
        self.counts = Counter()

    def close(self):
        for peer in (*self.traders, self.away):
            if peer.link is not None:
                peer.link.cut()
        self.away_server.close()
        self.venue.close()

    def start(self):
        self.venue.start()
        self.counts["starts from a snapshot"] += any(line["snapshot"] for line in self.venue.logs("recovered"))
        quote = {"bid": "9.98", "bid_size": 5000, "ask": "10.02", "ask_size": 5000}
        self.venue.post("/api/away-quotes", venue="AWAY", symbol=ROUTED_STOCK, **quote)
        for trader in self.traders:
            Link(socket.create_connection(("127.0.0.1", self.venue.fix_port)), trader)

    def turn(self):
        links = [peer.link for peer in (*self.traders, self.away) if peer.link is not None]
        readable, _, _ = select.select([*links, self.away_server], [link for link in links if link.unsent], [], 0.005)
        for link in links:
            link.pump()
        if self.away_server in readable:
            Link(self.away_server.accept()[0], self.away)

    def load(self):
        for trader in self.traders:
            while trader.logged_on and trader.unanswered() < IN_FLIGHT:
                trader.act()

    def answered(self):
        return sum(len(trader.answers) for trader in self.traders)

    def live_and_die(self):
        self.start()
        last = self.answered() + self.draw.randint(-LONGEST_LIFE // 10, LONGEST_LIFE)  # some die while logging on
        self.until(lambda: self.load() or self.answered() >= last, "answers under load")
        self.turn()
        time.sleep(self.draw.uniform(0, 0.002))  # so that the kill lands anywhere in the work on those orders
        self.venue.kill()
        self.counts["kills"] += 1
        self.counts["requests in flight at a kill"] += sum(trader.unanswered() for trader in self.traders)
        self.until(lambda: not any(trader.link for trader in self.traders), "the connections to end")

    def until(self, condition, what):
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
            self.turn()

    def settle_and_audit(self):
        traders = self.traders
        self.start()
        self.until(lambda: all(t.logged_on and not t.unanswered() for t in traders), "every request to be answered")
        self.until(lambda: not self.venue.metric("openbell_routed_orders_open"), "routed orders to end")
        quiet_s = time.monotonic() + LONGEST_TIMER_S
        self.until(lambda: time.monotonic() > quiet_s, "the last timers")
        self.until(self._has_settled, "the last reports")
        for trader in traders:
            trader.ask_for_everything()
        self.until(lambda: not any(trader.unconfirmed for trader in traders), "every report to be resent")
        self.venue.kill()
        audit(traders, self.away, recover(self.venue.data_dir, use_snapshots=False).state.engine)
        self.counts["requests"] = sum(len(trader.requests) for trader in traders)
        self.counts["reports, each resent unchanged"] = sum(len(trader.reports) for trader in traders)
        self.counts["routed fills"] = len(self.away.fills)

    def _has_settled(self):
        numbers = {session["comp_id"]: session["next_out"] for session in self.venue.get("/api/sessions")["sessions"]}
        return all(trader.next_in == numbers[trader.name] for trader in self.traders)


def besiege(folder, kills, seed=0):
    with closing(Siege(folder, seed)) as siege:
        for _ in range(kills):
            siege.live_and_die()
        siege.settle_and_audit()
        return siege.counts


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.durability.kills", description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the orders; the timing is never the same twice")
    options, began_s = parser.parse_args(), time.monotonic()
    with tempfile.TemporaryDirectory(prefix="openbell-kills-") as folder:
        counts = besiege(Path(folder), options.kills, options.seed)
    for what, times in counts.items():
        print(f"{times:>12,}  {what}")
    print(f"Nothing was lost in {options.kills} kills, which took {time.monotonic() - began_s:.0f} s")


if __name__ == "__main__":
    main()
