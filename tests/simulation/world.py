"""Simulated time: the world's agenda, and an event loop that waits by running it."""

import asyncio
import heapq
import math
import random
from itertools import count

US, MS, SECOND = 1_000, 1_000_000, 1_000_000_000
EPOCH_NS = 1_767_711_600 * SECOND  # Tuesday 2026-01-06, 10:00 in New York


class World:
    """Everything outside the venue's process happens from this agenda, and every choice comes from `draw`."""

    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.now_ns = SECOND
        self.clock_error_ns = 0  # of the venue's system clock
        self._agenda = []
        self._order = count()

    def chance(self, probability):
        return self.draw.random() < probability

    def up_to(self, limit):
        return int(self.draw.random() * limit)

    def after(self, delay_ns, action, *args):
        heapq.heappush(self._agenda, (self.now_ns + delay_ns, next(self._order), action, args))

    def wall_ns(self):
        return EPOCH_NS + self.now_ns

    def run_until(self, end_ns, woken=()):
        """Stops early, once the present is done with, if `woken` is no longer empty."""
        agenda = self._agenda
        while agenda and agenda[0][0] <= (self.now_ns if woken else max(end_ns, self.now_ns)):
            due_ns, _, action, args = heapq.heappop(agenda)
            self.now_ns = max(self.now_ns, due_ns)
            action(*args)
        if not woken:
            self.now_ns = max(self.now_ns, end_ns)


class Loop(asyncio.BaseEventLoop):
    """One life of the venue's process. It is its own selector."""

    def __init__(self, world, network, on_idle):
        super().__init__()
        self.alive = True
        self._world, self._network, self._on_idle = world, network, on_idle
        self._selector = self
        self._end_ns = 0

    def time(self):
        return self._world.now_ns / SECOND

    def run_until(self, end_ns):
        self._end_ns = end_ns
        self.run_forever()

    def select(self, timeout_s):
        world = self._world
        if self.alive and not self._stopping:
            if timeout_s != 0:
                self._on_idle()
            due_ns = self._end_ns if timeout_s is None else world.now_ns + math.ceil(timeout_s * SECOND)
            world.run_until(min(due_ns, self._end_ns), self._ready)
            if world.now_ns >= self._end_ns:
                self.stop()
        return ()

    def _process_events(self, _):
        pass

    def add_reader(self, sock, callback, *args):
        sock.on_readable = lambda: self.call_soon(callback, *args)

    def remove_reader(self, sock):
        sock.on_readable = None

    async def create_server(self, factory, host, port, **_):
        return self._network.server(self, factory, port)

    async def create_connection(self, factory, host, port, **_):
        return self._network.call_out(self, factory, port)

    def end(self):
        """Unwind the tasks of a process that can no longer touch the network or the disk."""
        self.alive = False
        tasks = asyncio.all_tasks(self)
        for task in tasks:
            task.cancel()
        while not all(task.done() for task in tasks):
            self.stop()
            self.run_forever()
        self.close()
