"""Reads one SIP's channels. A quote replaces the one before, so a gap is counted and passed over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import structlog

from openbell.marketdata.config import Channel, SipConfig
from openbell.marketdata.frame import wrapped
from openbell.marketdata.net import open_receiver
from openbell.marketdata.receiver import IDLE_S, MS_NS, SOON_S, Line, Receiver
from openbell.marketdata.sip import cqs, opra, siac, uqdf
from openbell.marketdata.sip.silence import VenueSilence
from openbell.marketdata.sip.sink import Sink
from openbell.marketdata.stream import Stream
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

_PROTOCOLS = {"cqs": (cqs.frame, cqs.apply), "uqdf": (uqdf.frame, uqdf.apply), "opra": (opra.frame, opra.apply)}


@dataclass
class _Reading:
    config: Channel
    sink: Sink
    stream: Stream
    heard_ns: int | None = None


class SipConsumer:
    def __init__(
        self,
        name: str,
        channels: Sequence[Channel],
        config: SipConfig,
        sink: Callable[[str], Sink],
        venue_silence: VenueSilence,
    ) -> None:
        self.name = name
        self.receiver = Receiver(name, self._settle)
        self.silences = 0
        self._config = config
        self._venue_silence = venue_silence
        self._is_mold = name == "uqdf"
        self._shift = 0 if self._is_mold else siac.SHIFT
        self._frame, apply = _PROTOCOLS[name]
        self._readings: list[_Reading] = []
        self._gap_log = Occasionally()
        for index, channel in enumerate(channels):
            its_sink = sink(f"{name}[{index}]")
            # A MoldUDP64 session is a day, but SIAC also resets its numbers in the middle of one.
            start_again = its_sink.start_day if self._is_mold else None
            lines, take = 2 if channel.b else 1, partial(apply, its_sink)
            stream = Stream(lines, not self._is_mold, take, lambda: None, start_again, its_sink.is_over)
            self._readings.append(_Reading(channel, its_sink, stream))

    def open(self) -> None:
        for number, reading in enumerate(self._readings):
            for index, (key, address) in enumerate((("a", reading.config.a), ("b", reading.config.b))):
                if address:
                    sock = open_receiver(f"sip.{self.name}[{number}].{key}", address, self._config.interface)
                    take = partial(self._take, reading, index)
                    self.receiver.lines.append(Line(f"{number}{key}", address, sock, take))

    def streams(self) -> list[Stream]:
        return [reading.stream for reading in self._readings]

    def sinks(self) -> list[Sink]:
        return [reading.sink for reading in self._readings]

    def _take(self, reading: _Reading, line: int, packet: bytes, now_ns: int) -> None:
        frame = self._frame(packet)
        reading.heard_ns = now_ns
        if self._shift and not reading.stream.end and frame.sequence == 1 + self._shift:
            reading.stream.resume(frame.sequence)  # only Start of Day came before, and there is nothing for it to end
        if frame.fresh and reading.stream.end > reading.stream.expected:
            # A reset replaces no quote or halt, so those that wait behind a gap must not be dropped with it.
            reading.stream.give_up()
            while reading.stream.advance(now_ns, self._config.max_gap_ms * MS_NS):
                pass
        if frame.sequence:
            reading.stream.offer(frame, line, now_ns)

    def _settle(self, now_ns: int) -> float:
        self._readings[0].sink.release_due(now_ns)  # every channel has the same venues
        self._venue_silence.check(now_ns)
        return min(self._settle_channel(reading, now_ns) for reading in self._readings)

    def _settle_channel(self, reading: _Reading, now_ns: int) -> float:
        stream = reading.stream
        busy = stream.advance(now_ns, self._config.max_gap_ms * MS_NS)
        if stream.broken and not busy:
            if stream.expected > 1 and self._gap_log.due():
                first = wrapped(stream.expected - self._shift)
                log.warning("SIP messages lost", feed=self.name, address=reading.config.a, first=first)
            stream.give_up()
            busy = True
        if stream.is_finished():
            reading.sink.end_day(0)
        if reading.sink.day_is_over:
            reading.heard_ns = None  # the lines are taken down at night
        elif reading.heard_ns is not None and 0 < self._config.max_silence_ms * MS_NS < now_ns - reading.heard_ns:
            reading.heard_ns = None
            self.silences += 1
            reading.sink.wipe_all()
            log.warning("SIP channel silent, so its quotes are withdrawn", feed=self.name, address=reading.config.a)
        if reading.sink.flush() or busy:
            return 0
        return SOON_S if stream.end > stream.expected else IDLE_S
