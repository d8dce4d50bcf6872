"""Market data: packets from other venues, and what a client can say to the gap and spin servers."""

import asyncio
import json
import socket
from contextlib import suppress

from openbell.engine.vocabulary.commands import AwayQuote
from openbell.engine.vocabulary.prices import MAX_PRICE
from openbell.engine.vocabulary.terms import Feed
from openbell.marketdata.config import FeedConfig
from openbell.marketdata.decode.protocols import DECODERS
from openbell.marketdata.frame import Malformed
from openbell.marketdata.pitch import link, wire
from openbell.marketdata.pitch.directory import Directory
from openbell.marketdata.pitch.gap_server import GapServer
from openbell.marketdata.pitch.reader import PitchBook
from openbell.marketdata.pitch.spin_server import SpinServer
from openbell.marketdata.stream import Stream
from tests.marketdata import packets as build
from tests.marketdata.test_fuzz import reader

BETWEEN = b"\xfe\xfe\xfe"  # one packet and the next
PITCH = build.pitch(1, build.pitch_add(1, "B", 100, 500), build.pitch_add(2, "S", 100, 600), build.pitch_delete(1))
SAMPLES = {
    "pitch-equities": PITCH,
    "pitch-options": PITCH,
    "pitch-complex": PITCH,
    "itch": build.mold(1, build.itch_add(1, "S", 100, 500), build.itch("U", "QQII", 1, 2, 5, 500)),
    "cqs": build.cqs(1, build.cqs_long("P", 5000, 6000), build.cqs_short("P", 1, 2)),
    "uqdf": build.mold(1, build.uqdf_long("P", 5000, 6000)),
    "opra": build.opra(1, build.opra_short("C"), build.opra_long("C", b"A", 9, b"I", 1, 2)),
}


def _with_right_sums(protocol, packet):
    """Or next to nothing would get past a SIAC header."""
    at = {"cqs": 18, "opra": 19}.get(protocol)
    if at is None or len(packet) < at + 2:
        return packet
    packet = packet[:1] + (len(packet) & 0xFFFF).to_bytes(2) + packet[3:]
    return packet[:at] + (sum(packet[:at] + packet[at + 2 :]) & 0xFFFF).to_bytes(2) + packet[at + 2 :]


class Packets:
    """The first byte picks the protocol. Packets go to its decoder, and through two lines' arbitration to its book."""

    def __init__(self, folder):
        self.seeds = [bytes([index]) + packet + BETWEEN + packet for index, packet in enumerate(SAMPLES.values())]

    def run(self, data):
        protocol, commands, records = list(SAMPLES)[int.from_bytes(data[:1]) % len(SAMPLES)], [], []
        frame, apply, flush = reader(protocol.partition("-")[0], commands.append)
        if protocol in ("pitch-options", "pitch-complex"):
            apply = PitchBook(feed=Feed[protocol.partition("-")[2].upper()]).apply
        stream = Stream(2, protocol not in ("itch", "uqdf"), apply, lambda: None)
        for index, packet in enumerate(_with_right_sums(protocol, raw) for raw in data[1:].split(BETWEEN)):
            with suppress(Malformed):
                records += map(json.dumps, DECODERS[protocol](packet))
            try:
                checked = frame(packet)
            except Malformed:
                continue
            if checked.sequence:
                stream.offer(checked, index % 2, index)
            else:
                apply(packet, 0)
            if not stream.advance(index, 1) and stream.broken:
                stream.give_up()
            flush()
        for quote in (command for command in commands if isinstance(command, AwayQuote)):
            assert max(quote.bid, quote.ask) <= MAX_PRICE and min(quote.bid_size, quote.ask_size) >= 0
        return len(records)


class _Writer:
    """Stands in for a client's socket."""

    def __init__(self):
        self.transport, self.written = self, b""

    def write(self, data):
        self.written += data

    async def drain(self):
        pass

    def is_closing(self):
        return False

    def get_write_buffer_size(self):
        return 0

    def abort(self):
        pass


class Servers:
    """All that one client sends, to each server. The gap channel is a socket of our own."""

    def __init__(self, folder):
        requests = [link.GAP_REQUEST.pack(1, 1, 2), link.SPIN_REQUEST.pack(3), link.DEFINITION_REQUEST.pack(0)]
        login = wire.block(0, 0, [link.LOGIN.pack(b"0001", b"USER", b"  ", b"x")])
        self.seeds = [login + wire.block(0, 0, [requests[0], request]) + wire.block(0, 0, []) for request in requests]

    def run(self, data):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as channel:
            channel.bind(("127.0.0.1", 0))
            address = f"127.0.0.1:{channel.getsockname()[1]}"
            config = FeedConfig(equities="127.0.0.1:1", gap_listen="127.0.0.1:0", gap_channel=address)
            return asyncio.run(self._talk(config, data))

    async def _talk(self, config, data):
        errors, answers = [], 0
        asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
        for server in (GapServer(config, Feed.EQUITIES, 1), SpinServer(config, Feed.EQUITIES, 1, Directory())):
            server.record(PITCH)
            stream, writer = asyncio.StreamReader(), _Writer()
            stream.feed_data(data)
            stream.feed_eof()
            await server._server._attend(link.Link(stream, writer, 1))
            await server.close()
            answers += len(writer.written) > wire.HEADER_BYTES + len(link.LOGIN_RESPONSE.pack(link.ACCEPTED))
        assert not errors
        return answers
