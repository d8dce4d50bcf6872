"""The real venue, on a simulated machine that restarts it whenever it ends."""

import os
import sys
import time
from collections import Counter
from contextlib import contextmanager
from functools import cache, partial
from types import SimpleNamespace

import msgspec

from openbell.config.tables import Config
from openbell.journal.recovery import recover
from openbell.journal.snapshots import BackgroundSnapshots, write_snapshot
from openbell.marketdata.net import open_receiver, open_sender
from openbell.venue.wiring import Venue
from tests.simulation.disk import Crash, Disk
from tests.simulation.network import Network
from tests.simulation.world import MS, SECOND, Loop

FIX_PORT, AWAY_PORT = 9878, 9879
_OUTSIDE = {"os": os, "time": time, "fdatasync": getattr(os, "fdatasync", os.fsync)}
_OUTSIDE |= {"open_sender": open_sender, "open_receiver": open_receiver}


@cache
def _ways_out():
    """Each global through which the venue reaches the real machine. A compiled module has only its log."""
    roles = {id(thing): role for role, thing in _OUTSIDE.items()}
    return [
        (module, name, "log" if name == "log" else roles[id(value)])
        for title, module in list(sys.modules.items())
        if title.startswith("openbell.")
        for name, value in vars(module).items()
        if name == "log" or (id(value) in roles and module.__file__.endswith(".py"))
    ]


@contextmanager
def _replaced(replacements):
    originals = [(owner, name, getattr(owner, name)) for owner, name, _ in replacements]
    try:
        for replacement in replacements:
            setattr(*replacement)
        yield
    finally:
        for original in originals:
            setattr(*original)


class Machine:
    def __init__(self, world, folder, tables):
        self.world, self.network, self.disk = world, Network(world), Disk(world, folder)
        self.venue = None  # while it is up
        self.loses_power = 0  # the chance, each time that the process ends
        self.on_idle = self.on_down = lambda: None
        self.events = Counter()  # log lines by their event, and faults
        self.configure(tables)
        self._loop = self._building = self._task = None
        self._errors = []
        self._boot_ns = 0

    def configure(self, tables):
        venue = tables.get("venue", {}) | {"data_dir": str(self.disk.folder)}
        # The senders are simulated, but a publisher would really listen to a multicast group.
        feed = dict.fromkeys(("equities", "options", "complex"), "127.0.0.1:30001") | tables.get("feed", {})
        self._config = msgspec.convert(tables | {"venue": venue, "feed": feed}, Config)

    @contextmanager
    def running(self):
        world, log = self.world, SimpleNamespace(info=self._log, warning=self._log, critical=self._log, error=self._err)
        clock = SimpleNamespace(
            time_ns=lambda: world.wall_ns() + world.clock_error_ns,
            monotonic_ns=lambda: world.now_ns,
            monotonic=lambda: world.now_ns / SECOND,
            strftime=time.strftime,
            gmtime=time.gmtime,
        )
        fakes = {"os": self.disk, "time": clock, "fdatasync": self.disk.fsync, "log": log}
        fakes |= {"open_sender": self.network.open_sender, "open_receiver": self.network.open_receiver}
        replacements = [(module, name, fakes[role]) for module, name, role in _ways_out()]
        with _replaced([*replacements, (BackgroundSnapshots, "start", self._snapshot)]):
            try:
                yield self
            finally:
                self._end_process()
                self.disk.discard()

    def _log(self, event, **_):
        self.events[event] += 1

    def _err(self, event, **details):
        self._errors.append(f"{event} {details}")

    def _snapshot(self, state, position):
        """In place of the fork, whose failure does not stop the venue either."""
        try:
            write_snapshot(self.disk.folder, state, position)
            self.events["background snapshot"] += 1
        except OSError:
            self.events["failed snapshot"] += 1

    def run_for(self, duration_ns):
        world = self.world
        end_ns = world.now_ns + duration_ns
        while world.now_ns < end_ns:
            if self._loop is None:
                world.run_until(min(self._boot_ns, end_ns))
                if world.now_ns >= self._boot_ns:
                    self._boot()
                continue
            try:
                self._loop.run_until(end_ns)
            except Crash:
                self.events["crash at a write or sync"] += 1
                self.kill()
            else:
                if self._task.done():
                    self._task.result()
                    self.kill()
            assert not self._errors, f"the venue logged an error: {self._errors[0]}"

    def call(self, action, *args):
        """Do something inside the venue's process, if it is up."""
        if self.venue is not None:
            self._loop.call_soon(partial(self._call, self.venue, action, args))

    def _call(self, venue, action, args):
        if self.venue is venue and venue.ready and not venue.failure:
            action(venue, *args)

    def _boot(self):
        self._loop = Loop(self.world, self.network, lambda: self.on_idle())
        self._loop.set_exception_handler(lambda _, context: self._err("unexpected error", **context))
        self._task = self._loop.create_task(self._serve())
        self._task.add_done_callback(lambda task: task.get_loop().stop())

    async def _serve(self):
        try:
            recovery = recover(self.disk.folder)
            self.events.update({"torn tail": bool(recovery.torn), "start from a snapshot": bool(recovery.snapshot)})
            self._building = venue = Venue(self._config, recovery)
            await venue.start()
            self.venue = venue
            await venue.stopping.wait()
            self.venue = None
            await venue.stop()
            assert not venue.failure or "simulated" in venue.failure, f"the venue failed: {venue.failure}"
        except OSError as error:
            if error.strerror != "simulated":
                raise

    def kill(self, down_ns=0):
        if self._loop is not None:
            self._end_process()
            if self.world.chance(self.loses_power):
                self.events["power cut"] += 1
                self.disk.lose_power()
            self.on_down()
            self._boot_ns = self.world.now_ns + down_ns + self.world.up_to(60 * MS)

    def _end_process(self):
        if self._loop is None:
            return
        if self._building is not None:
            self._building.sequencer.close()
        self.venue = self._building = None
        self.network.lose_venue()
        self._loop.set_exception_handler(lambda *_: None)
        self._loop.end()
        self._loop = None
        self.disk.lose_process()
