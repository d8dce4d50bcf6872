"""Plays a history into a running venue, and is its clock."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from openbell.clock import LATEST, format_time, read_clock
from openbell.engine.replay.replay import Replay
from openbell.engine.vocabulary.commands import BeginReplay, NameReplayed, PlayHistory
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.replay.cursor import Cursor
from openbell.replay.dates import midnight_ns
from openbell.replay.sink import HistoryError
from openbell.venue.day.schedule import new_york_date
from openbell.venue.wiring import Venue

MAX_SPEED = 1_000_000
ROWS_A_COMMAND = 2048  # a few milliseconds' work, after which clients get a turn
MAX_QUEUED_PACKETS = 200  # the feed is sent at `max_mbps`, and history waits for it
TICK_S = 0.01  # how often venue time moves when no row is due
_NEVER = int(LATEST.timestamp()) * SECOND_NS


@dataclass(frozen=True)
class Start:
    speed: float = 1
    paused: bool = False
    from_ns: int | None = None  # after midnight


class Player:
    """The venue's `Driver`. Raises HistoryError if the data folder holds anything but this replay."""

    def __init__(self, venue: Venue, cursor: Cursor, start: Start, on_finish: Callable[[], None]) -> None:
        self.cursor = cursor
        self.speed, self.paused = start.speed, start.paused
        self.until_ns = 0
        self.finished = False
        self._venue, self._start, self._on_finish = venue, start, on_finish
        self._anchor = (0, 0)  # a venue time, and the monotonic time at which it was due
        self._changed = asyncio.Event()
        self.replay = self._claim_folder()
        self._snapshot_at = self.replay.played + venue.config.journal.snapshot_every

    def _claim_folder(self) -> Replay:
        engine, history = self._venue.engine, self.cursor.history
        if engine.replay is None and not engine.context.now_ns:
            self._venue.sequencer.submit_first(BeginReplay(history.identity(), history.name))
        if engine.replay is None:
            raise HistoryError(f"{self._folder()} holds a venue that is not a replay; set venue.data_dir to another")
        if engine.replay.source != history.identity():
            raise self._other_replay(f"a replay of another file, day or choice of stocks ({engine.replay.name!r})")
        return engine.replay

    def _folder(self) -> str:
        return f"the data folder {self._venue.config.data_dir}"

    def _other_replay(self, what: str) -> HistoryError:
        return HistoryError(f"{self._folder()} holds {what}; --again discards it, or set venue.data_dir to another")

    def now_ns(self) -> int:
        return self._venue.sequencer.now_ns()

    def state(self) -> str:
        return "finished" if self.finished else "paused" if self.paused else "running"

    def moment(self, of_day_ns: int) -> int:
        """A time of the venue's day, or if that has passed on the evening before the history's, of the history's."""
        today_ns = midnight_ns(new_york_date(self.now_ns())) + of_day_ns
        return (
            today_ns if today_ns >= self.now_ns() else max(today_ns, midnight_ns(self.cursor.history.day) + of_day_ns)
        )

    def control(self, until_of_day_ns: int | None, speed: float | None, paused: bool | None) -> None:
        """Raises ValueError, having changed nothing."""
        if until_of_day_ns is not None:
            if (until_ns := self.moment(until_of_day_ns)) < self.now_ns():
                raise ValueError(f"until: has passed; a replay goes forward only, from {format_time(self.now_ns())}")
            self.until_ns, self.paused = until_ns, False
        self.speed = self.speed if speed is None else speed
        self.paused = self.paused if paused is None else paused
        self._anchor = (self.now_ns(), time.monotonic_ns())
        self._changed.set()

    async def prepare(self) -> None:
        """Finds the place that an earlier run had reached, and plays what is before `--from`."""
        cursor, replay, stopping = self.cursor, self.replay, self._venue.stopping
        while cursor.passed < replay.played and not cursor.is_at_end():
            if cursor.count():
                cursor.skip(min(cursor.count(), replay.played - cursor.passed))
            else:
                cursor.read()
                await asyncio.sleep(0)
            if stopping.is_set():
                return
        if (cursor.passed, cursor.checksum) != (replay.played, replay.checksum):
            raise self._other_replay("a replay of this file as it was before it changed")
        self._list(replay.symbols)
        self._name_stocks()
        target_ns = self.now_ns() if self._start.from_ns is None else self.moment(self._start.from_ns)
        while not stopping.is_set() and not await self._step(target_ns):
            pass
        await self._wait_for_feed(0)
        self.finished = cursor.is_at_end()

    async def run(self) -> None:
        while not self._venue.ready or self._venue.stopping.is_set():  # a stop may have cut `prepare` short
            await asyncio.sleep(0.001)
        self._anchor = (self.now_ns(), time.monotonic_ns())
        while not self.cursor.is_at_end() and not self._venue.sequencer.closed:
            self._changed.clear()
            if self.paused:
                await self._changed.wait()
            else:
                await self._play_on()
        await self._wait_for_feed(0)
        if self.cursor.is_at_end():
            self.finished, self.until_ns = True, 0
            self._on_finish()
        await asyncio.Event().wait()  # clients may go on trading on the book as it was left

    async def _play_on(self) -> None:
        target_ns = self.until_ns or _NEVER
        if self.speed:
            target_ns = min(target_ns, self._anchor[0] + int((time.monotonic_ns() - self._anchor[1]) * self.speed))
        if not await self._step(target_ns) or self.cursor.is_at_end():
            return
        if self.now_ns() == self.until_ns:
            await self._wait_for_feed(0)
            if self.now_ns() == self.until_ns:
                self.paused, self.until_ns = True, 0
        elif self.speed:
            wait_s = (self.cursor.time_ns() - target_ns) / self.speed / SECOND_NS
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), min(max(wait_s, 0.001), TICK_S))

    async def _step(self, target_ns: int) -> bool:
        """Plays some of what is before a time. Returns whether that was all of it."""
        venue, cursor = self._venue, self.cursor
        read_clock(venue.sequencer.clock)
        is_done = cursor.is_at_end() or (cursor.count() > 0 and cursor.time_ns() >= target_ns)
        if is_done:
            if cursor.count() and target_ns > self.now_ns():
                venue.day.advance(target_ns)
        elif cursor.count():
            self._play(target_ns)
        else:
            cursor.read()
            self._name_stocks()
        venue.sequencer.commit()
        await asyncio.sleep(0)
        await self._wait_for_feed(MAX_QUEUED_PACKETS)
        return is_done

    def _play(self, target_ns: int) -> None:
        venue, cursor, replay = self._venue, self.cursor, self.replay
        due_ns = min(venue.engine.next_deadline_ns() or _NEVER, venue.day.due_ns)
        if due_ns <= cursor.time_ns():
            venue.day.advance(max(due_ns, self.now_ns()))
            return
        command = PlayHistory(cursor.rows_before(min(target_ns, due_ns), ROWS_A_COMMAND))
        if why := venue.sequencer.why_quarantined(command):
            raise HistoryError(why)
        venue.sequencer.submit(command)
        cursor.skip(replay.played - cursor.passed)
        if replay.played >= self._snapshot_at:  # a row costs a restart about what a command does
            self._snapshot_at = replay.played + venue.config.journal.snapshot_every
            venue.snapshot_soon()

    def _name_stocks(self) -> None:
        if new := self.cursor.history.sink.symbols[len(self.replay.symbols) :]:
            self._list(new)
            self._venue.submit(NameReplayed(new))

    def _list(self, symbols: list[str]) -> None:
        for symbol in symbols:
            if symbol not in self._venue.engine.markets:
                self._venue.gateway.new_symbols.add(symbol)

    async def _wait_for_feed(self, most_packets: int) -> None:
        publisher = self._venue.feeds.publishers[0]
        while publisher.queued_packets() > most_packets and not self._venue.stopping.is_set():
            await asyncio.sleep(0.001)
