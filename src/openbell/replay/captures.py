"""ITCH or PITCH out of a packet capture, with each message once and in the order of its number."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from heapq import heappop, heappush

from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.marketdata import mold
from openbell.marketdata.capture import Capture, CaptureError, Datagram
from openbell.marketdata.eastern import second_of_day
from openbell.marketdata.frame import Frame, Malformed
from openbell.marketdata.pitch import wire
from openbell.replay import itch
from openbell.replay.pitch import PitchReader
from openbell.replay.sink import HistoryError, Sink
from openbell.replay.unpacking import BLOCK_BYTES

MAX_WAITING = 256  # packets held behind a gap, for the other line or a retransmission to fill it


@dataclass(order=True)
class _Packet:
    sequence: int
    offset: int
    datagram: Datagram = field(compare=False)
    count: int = field(compare=False)


@dataclass
class _Stream:
    next_sequence: int
    waiting: list[_Packet] = field(default_factory=list)


class CaptureReader:
    """The first packet of either protocol decides which it is, and `on_first` is told when that was captured."""

    def __init__(self, source: io.BufferedReader, sink: Sink, port: int, on_first: Callable[[str, int], None]) -> None:
        self._source, self._sink, self._port, self._on_first = source, sink, port, on_first
        self._itch, self._pitch = itch.ItchReader(sink), PitchReader(sink)
        self._protocol = ""
        self._session = b""
        self._ports: set[int] = set()  # that the feed has come to. What is sent to others may be anything
        self._streams: dict[int, _Stream] = {}

    def steps(self) -> Iterator[None]:
        offset = stepped_at = 0
        try:
            for datagram in Capture(self._source):
                if self._port in (0, datagram.port):
                    self._take(datagram, offset)
                offset = self._source.tell()
                if offset - stepped_at >= BLOCK_BYTES:
                    stepped_at = offset
                    yield
        except CaptureError as error:
            raise HistoryError(f"offset {offset}: {error}") from None
        for stream in self._streams.values():
            self._release(stream, 0)
        if not self._protocol:
            raise HistoryError("the capture holds no ITCH or PITCH" + f" for port {self._port}" * bool(self._port))

    def _take(self, datagram: Datagram, offset: int) -> None:
        try:
            frame = self._frame(datagram)
        except ValueError as error:
            raise _at(datagram, offset, error) from None
        if frame is None or not frame.count:
            return
        packet = _Packet(frame.sequence, offset, datagram, frame.count)
        if frame.sequence:
            stream = self._streams.setdefault(frame.unit, _Stream(frame.sequence))
            heappush(stream.waiting, packet)
            self._release(stream, MAX_WAITING)
        else:
            self._read(packet, 0)

    def _frame(self, datagram: Datagram) -> Frame | None:
        payload, is_known = datagram.payload, datagram.port in self._ports
        protocol = self._protocol or ("ITCH" if itch.looks_like(payload, mold.HEADER_BYTES) else "PITCH")
        try:
            frame = mold.frame(payload) if protocol == "ITCH" else wire.frame(payload)
        except Malformed:
            if is_known:
                raise
            return None
        if not is_known:
            if not frame.count or (protocol == "ITCH" and not itch.looks_like(payload, mold.HEADER_BYTES)):
                return None
            self._ports.add(datagram.port)
        if not self._protocol:
            self._protocol, self._session = protocol, frame.session
            self._on_first(protocol, int(datagram.time_s) * SECOND_NS)
        if frame.count and frame.session != self._session:
            raise ValueError("it is from another MoldUDP64 session; --port picks one feed out")
        return frame

    def _release(self, stream: _Stream, most_waiting: int) -> None:
        waiting = stream.waiting
        while waiting and (waiting[0].sequence <= stream.next_sequence or len(waiting) > most_waiting):
            packet = heappop(waiting)
            skip = min(max(stream.next_sequence - packet.sequence, 0), packet.count)
            self._sink.missing += max(packet.sequence - stream.next_sequence, 0)
            self._sink.repeated += skip
            stream.next_sequence = max(stream.next_sequence, packet.sequence + packet.count)
            if skip < packet.count:
                self._read(packet, skip)

    def _read(self, packet: _Packet, skip: int) -> None:
        datagram = packet.datagram
        try:
            if self._protocol == "ITCH":
                self._itch.read_packet(datagram.payload, skip)
            else:
                captured_ns = int((second_of_day(int(datagram.time_s)) + datagram.time_s % 1) * SECOND_NS)
                self._pitch.read_packet(datagram.payload, skip, captured_ns)
        except (ValueError, OverflowError) as error:
            raise _at(datagram, packet.offset, error) from None


def _at(datagram: Datagram, offset: int, error: Exception) -> HistoryError:
    return HistoryError(f"frame {datagram.frame}, at offset {offset}: {error}")
