"""A simulated network: TCP that splits, delays, stalls and breaks, and UDP, in and out."""

import asyncio
from collections import deque
from hashlib import sha256
from types import SimpleNamespace

from tests.simulation.world import MS, US


class Network:
    def __init__(self, world):
        self.wires = []
        self.outside = {}  # by port, the peers that the venue can call
        self.on_packet = {}  # by configuration key, what hears a feed
        self.trace = sha256()  # of every byte that the venue sends, and when
        self.latency_ns = world.draw.choice((50 * US, 2 * MS, 15 * MS))
        self.world = world
        self._servers = {}
        self._listening = {}  # by address, the venue's UDP sockets

    def server(self, loop, factory, port):
        async def start_serving():
            self._servers[port] = loop, factory

        socket = SimpleNamespace(getsockname=lambda: ("127.0.0.1", port))
        return SimpleNamespace(start_serving=start_serving, close=lambda: self._servers.pop(port), sockets=[socket])

    def call_in(self, peer, port):
        if port in self._servers:
            Wire(self, *self._servers[port], peer)

    def call_out(self, loop, factory, port):
        if port not in self.outside:
            raise ConnectionRefusedError
        wire = Wire(self, loop, factory, self.outside[port])
        return wire.transport, wire.protocol

    def open_sender(self, key, *_):
        loop = asyncio.get_running_loop()

        def send(packet):
            if loop.alive:
                self.note(packet)
                self.on_packet[key](packet)

        return SimpleNamespace(send=send, close=lambda: None)

    def open_receiver(self, _, address, interface):
        self._listening[address] = Datagrams()
        return self._listening[address]

    def multicast(self, address, packet):
        if address in self._listening:
            self._listening[address].arrive(packet)

    def note(self, data):
        self.trace.update(b"%d:%s" % (self.world.now_ns, data))

    def lose_venue(self):
        self._servers.clear()
        self._listening.clear()
        for wire in list(self.wires):
            wire.cut()


class Datagrams:
    """A UDP socket. The loop sets `on_readable`."""

    def __init__(self):
        self.on_readable = None
        self._packets = deque()

    def arrive(self, packet):
        self._packets.append(packet)
        if self.on_readable:
            self.on_readable()

    def recv(self, _):
        if not self._packets:
            raise BlockingIOError
        return self._packets.popleft()

    def close(self):
        self.on_readable = None


class Wire:
    """One connection. To the peer it is a link, with `send` and `cut`."""

    def __init__(self, network, loop, factory, peer):
        self._network, self._world, self._loop, self._peer = network, network.world, loop, peer
        self._arrival_ns = {self._to_venue: 0, self._to_peer: 0}
        self._dead_ns = None
        self.protocol, self.transport = factory(), Transport(self, loop)
        network.wires.append(self)
        peer.connected(self)
        loop.call_soon(self.protocol.connection_made, self.transport)

    def send(self, data):
        self._carry(self._to_venue, data)

    def send_to_peer(self, data):
        self._network.note(data)
        self._carry(self._to_peer, data)

    def cut(self):
        """Some of what is on its way still arrives, and each end finds out in its own time."""
        if self._dead_ns is None:
            world, linger_ns = self._world, self._world.up_to(2 * self._network.latency_ns)
            self._dead_ns = world.now_ns + linger_ns
            self._network.wires.remove(self)
            world.after(linger_ns + world.up_to(10 * MS), self._peer.lost, self)
            world.after(linger_ns + world.up_to(30 * MS), self.transport.abort)

    def stall(self, duration_ns):
        """The peer reads nothing for a while, and the venue is told that its socket is full."""
        self._arrival_ns[self._to_peer] = max(self._arrival_ns[self._to_peer], self._world.now_ns + duration_ns)
        self.tell_venue(self.protocol.pause_writing)
        self._world.after(duration_ns, self.tell_venue, self.protocol.resume_writing)

    def _carry(self, arrive, data):
        world = self._world
        at = world.up_to(len(data)) if world.chance(0.2) else 0
        for piece in (data[:at], data[at:]) if at else (data,):
            due_ns = max(self._arrival_ns[arrive], world.now_ns + world.up_to(self._network.latency_ns))
            self._arrival_ns[arrive] = due_ns
            world.after(due_ns - world.now_ns, arrive, piece)

    def _carries(self):
        return self._dead_ns is None or self._world.now_ns < self._dead_ns

    def _to_peer(self, data):
        if not data:
            self.cut()
        elif self._carries():
            self._peer.receive(self, data)

    def _to_venue(self, data):
        if self._carries():
            self.tell_venue(self.protocol.data_received, data)

    def tell_venue(self, callback, *args):
        if not self.transport.is_closing():
            self._loop.call_soon(self._unless_closing, callback, args)

    def _unless_closing(self, callback, args):
        if not self.transport.is_closing():
            callback(*args)

    def closed_by_venue(self):
        self._loop.call_soon(self.protocol.connection_lost, None)
        self.cut()


class Transport(asyncio.Transport):
    def __init__(self, wire, loop):
        super().__init__({"peername": ("127.0.0.1", 1)})
        self._wire, self._loop, self._aborted = wire, loop, False

    def write(self, data):
        if data and not self.is_closing():
            self._wire.send_to_peer(data)

    def write_eof(self):
        self._wire.send_to_peer(b"")

    def abort(self):
        if not self.is_closing():
            self._aborted = True
            self._wire.closed_by_venue()

    def is_closing(self):
        return self._aborted or not self._loop.alive

    def can_write_eof(self):
        return True

    def get_write_buffer_size(self):
        return 0
