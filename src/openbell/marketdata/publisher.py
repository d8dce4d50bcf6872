"""Sends one PITCH feed, and runs its recovery servers."""

import asyncio
import time
from collections import deque
from collections.abc import Iterator

import structlog
from prometheus_client import Metric

from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig, key_of
from openbell.marketdata.frame import wrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.pitch.directory import Directory
from openbell.marketdata.pitch.faults import Fault
from openbell.marketdata.pitch.gap_server import GapServer
from openbell.marketdata.pitch.line import Line
from openbell.marketdata.pitch.rivals import warn_of_rival
from openbell.marketdata.pitch.spin_server import SpinServer
from openbell.marketdata.telemetry import family

log = structlog.get_logger()

BURST_BYTES = 48 << 10  # sent without a pause; a receive buffer of the default size holds it with room to spare
MAX_QUEUED_PACKETS = 50_000  # 75 MB, or nearly two million Adds. Past it, publish() sends the excess itself.
STUCK_S = 1.0  # how long close() waits for a socket that takes nothing
# Mappings and definitions repeat at 2,000 a second, which is 100,000 series in under a minute at 0.6 Mbit/s.
REPEAT_MESSAGES = 200
REPEAT_S = 0.1
REPEAT_REST_S = 5.0  # between one round and the next
_FIRST_SEQUENCE = (1).to_bytes(4, "little")


class Publisher:
    def __init__(self, config: FeedConfig, feed: Feed, next_sequence: int) -> None:
        self._config = config
        self._feed = feed
        self._name = feed.name.lower()
        self._unit = config.unit_of(feed)
        self._equities = feed is Feed.EQUITIES
        self._directory = Directory()
        self._position = next_sequence  # of the next message to leave, counting on past the 32-bit wrap
        self._queue: deque[bytes] = deque()
        self._wake = asyncio.Event()
        self._lines: dict[str, Line] = {}  # a, and b if there is one
        self._servers: list[GapServer | SpinServer] = []
        self._sent_s = 0.0
        self._messages = 0
        self._dropped = 0
        self._unstarted: dict[str, str] = {}  # the cause, by key

    async def start(self) -> None:
        config = self._config
        self._sent_s = time.monotonic()
        try:
            self._lines["a"] = Line(f"feed.{self._name}", config.address(self._feed), config, self._heartbeat)
            if address := config.b_address(self._feed):
                self._lines["b"] = Line(f"feed.{self._name}_b", address, config, self._heartbeat)
            for key in ("gap_listen", "spin_listen"):
                if address := config.server_address(self._feed, key):
                    await self._start_server(key, address)
        except OSError:
            await self.close()
            raise
        if self._equities:
            self._announce()

    def publish(self, packets: list[bytes]) -> None:
        self._queue.extend(packets)
        self._wake.set()
        while len(self._queue) > MAX_QUEUED_PACKETS:
            if not self._send(1):
                self._dropped += 1
                self._retire()

    def queued_packets(self) -> int:
        return len(self._queue)

    def lose(self, packets: int) -> None:
        """Leave the next few packets unsent, on purpose. The recovery servers still have them."""
        for line in self._lines.values():
            line.inject(Fault("drop", count=packets))

    def inject(self, fault: Fault, line: str = "") -> None:
        """With no `line`, on A and B alike. Raises LookupError if the feed lacks the line or the server."""
        if fault.kind.startswith("refuse_"):
            server = next((server for server in self._servers if server.refusals.kind == fault.kind), None)
            if server is None:
                key = key_of(self._feed, f"{fault.kind.removeprefix('refuse_')}_listen")
                raise LookupError(f"the {self._name} feed does not run that server; set feed.{key}")
            server.refusals.set(fault)
        else:
            for chosen in [self._line(line)] if line else self._lines.values():
                chosen.inject(fault)

    def clear_faults(self, line: str = "") -> None:
        """With no `line`, every fault of the feed and its servers."""
        for chosen in [self._line(line)] if line else self._all_lines().values():
            chosen.clear_faults()
        for server in [] if line else self._servers:
            server.refusals.clear()

    def faults(self) -> list[dict[str, object]]:
        """Those that are still to strike."""
        on_lines = [{"line": name} | view for name, line in self._all_lines().items() for view in line.faults()]
        return on_lines + [view for server in self._servers for view in server.refusals.views()]

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for line in self._all_lines().values():
                group.create_task(line.beat_forever())
            for line in self._lines.values():
                group.create_task(warn_of_rival(line.key, line.sender, self._config.interface, self._unit))
            for server in self._servers:
                if isinstance(server, SpinServer):
                    group.create_task(server.run())
            if not self._equities:
                group.create_task(self._repeat_forever())
            await self._send_forever()

    async def close(self) -> None:
        if self._lines:
            await self._send_backlog()
            self._dropped += len(self._queue)
            self._queue.clear()
        for line in self._lines.values():
            line.close()
        for server in self._servers:
            await server.close()

    def collect(self) -> Iterator[Metric]:
        lines = self._lines.values()
        senders = [line.sender for line in lines]
        for name, meaning, value in (
            ("packets_total", "Packets sent, heartbeats included", sum(sender.packets for sender in senders)),
            ("bytes_total", "UDP payload sent", sum(sender.bytes for sender in senders)),
            ("messages_total", "Sequenced messages published", self._messages),
            ("heartbeats_total", "Heartbeats sent", sum(line.heartbeats for line in lines)),
            ("send_errors_total", "Packets that the system refused to send", sum(sender.errors for sender in senders)),
            ("unheard_total", "Reports that nobody listens at the unicast address", sum(s.unheard for s in senders)),
            ("dropped_packets_total", "Packets dropped because the socket stayed full", self._dropped),
            ("queued_packets", "Packets waiting to be sent", len(self._queue)),
            ("next_sequence", "The next sequence number to be sent", wrapped(self._position)),
        ):
            yield family(f"feed_{name}", meaning, ["feed"], [([self._name], value)])
        struck = [
            ([self._name, name, kind], count)
            for name, line in self._all_lines().items()
            for kind, count in line.struck.items()
        ]
        yield family("feed_faults_total", "Packets that a fault struck on purpose", ["feed", "line", "fault"], struck)
        for server in self._servers:
            yield from server.collect()

    def _line(self, name: str) -> Line:
        if (line := self._all_lines().get(name)) is None:
            key = f"{self._name}_b" if name == "b" else key_of(self._feed, "gap_listen")
            raise LookupError(f"the {self._name} feed has no {name} line; set feed.{key}")
        return line

    async def _start_server(self, key: str, address: str) -> None:
        """A port that the configuration does not name is no reason to stop the venue."""
        config, feed = self._config, self._feed
        server: GapServer | SpinServer
        if key == "gap_listen":
            server = GapServer(config, feed, self._position)
        else:
            server = SpinServer(config, feed, self._position, self._directory)
        try:
            await server.start(address)
        except OSError as error:
            await server.close()
            if config.given(feed, key):
                raise
            self._unstarted[f"feed.{key_of(feed, key)}"] = str(error)
        else:
            self._servers.append(server)

    def _announce(self) -> None:
        """Until something is listed on it, a feed keeps out of the log."""
        if not self._lines["a"].sender.quiet:
            return
        for line in self._all_lines().values():
            line.sender.quiet = False
        for server in self._servers:
            server.announce()
        for key, cause in self._unstarted.items():
            log.warning("feed recovery server not started", key=key, cause=cause)
        for line in self._lines.values():
            log.info("publishing", feed=self._name, address=line.sender.address, interface=self._config.interface)

    async def _repeat_forever(self) -> None:
        while True:
            await asyncio.sleep(REPEAT_REST_S)
            messages = self._directory.messages()
            for start in range(0, len(messages), REPEAT_MESSAGES):
                listed = list(filter(self._directory.holds, messages[start : start + REPEAT_MESSAGES]))
                for packet in wire.blocks(self._unit, 0, listed, self._config.mtu) if listed else []:
                    self._offer(packet)  # if the socket is full, the next round brings it
                await asyncio.sleep(REPEAT_S)

    async def _send_forever(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            self._send(BURST_BYTES)
            while self._queue:
                await self._send_backlog()

    async def _send_backlog(self) -> None:
        """Send at `max_mbps`, which gives both the listeners and the rest of the loop time to keep up."""
        bytes_per_s = self._config.max_mbps * 125_000
        began_s = time.monotonic()
        while self._queue and time.monotonic() - max(began_s, self._sent_s) < STUCK_S:
            paused_s = time.monotonic()
            await asyncio.sleep(min(max(BURST_BYTES / bytes_per_s, 0.001), 0.1))
            # After a long turn of the loop we catch up, but in bursts that a listener can still take.
            self._send(min((time.monotonic() - paused_s) * bytes_per_s, 16 * BURST_BYTES))

    def _send(self, budget_bytes: float) -> bool:
        """Returns False if the socket took too little."""
        while self._queue and budget_bytes > 0:
            is_notice = not self._equities and wire.is_notice(self._queue[0])
            if not (is_notice or self._offer(self._queue[0])):
                return False
            budget_bytes -= len(self._retire())
            self._sent_s = time.monotonic()
        return True

    def _offer(self, packet: bytes) -> bool:
        """Returns False if line A's socket is full. Line B's being full only costs line B the packet."""
        lines = self._lines
        if not lines or not lines["a"].send(packet):
            return False
        if "b" in lines and not lines["b"].send(packet):
            self._dropped += 1
        return True

    def _retire(self) -> bytes:
        packet = self._queue.popleft()
        if not self._equities:
            self._learn(packet)
            if not wire.is_sequenced(packet):
                return packet
        if packet[4:8] == _FIRST_SEQUENCE and wrapped(self._position) != 1:
            self._position = 1
            for server in self._servers:
                server.restart(packet)
        else:
            for server in self._servers:
                server.record(packet)
        self._position += packet[2]
        self._messages += packet[2]
        return packet

    def _learn(self, packet: bytes) -> None:
        if self._feed is Feed.COMPLEX or not wire.is_sequenced(packet):  # only definitions come sequenced
            self._directory.read(packet)
            if self._directory.size():
                self._announce()
        if wire.is_notice(packet):
            for server in self._servers:
                if isinstance(server, SpinServer):
                    server.forget(packet)

    def _heartbeat(self) -> bytes:
        return wire.block(self._unit, wrapped(self._position), [])

    def _all_lines(self) -> dict[str, Line]:
        gap_lines = [server.line for server in self._servers if isinstance(server, GapServer)]
        return self._lines | ({"gap": gap_lines[0]} if gap_lines else {})
