# mypyc: compile
"""Puts every input in one order, and lets nothing out before the journal has it.

A command is applied as soon as it is submitted, and its reports and feed messages are written to buffers. `commit`
journals the commands, the sessions' numbers and their messages as one record, and only then releases the buffers.
"""

from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain
from time import monotonic_ns
from typing import Protocol, final

from msgspec.msgpack import Encoder

from openbell.engine.lifecycle.context import Timer
from openbell.engine.saved.rows import to_row
from openbell.engine.vocabulary.commands import BustTrade, Command, DropTimer, PlayHistory, Resume, Tick
from openbell.engine.vocabulary.tape import Event, TapeEvent, TimeMoved
from openbell.engine.vocabulary.terms import Feed
from openbell.gateway.sequencing import EventHandler, Sequencing, SessionOutput
from openbell.journal.files import JournalError
from openbell.journal.interface import Journal
from openbell.journal.state import VenueState, digest_with
from openbell.marketdata.pitch.encoder import PitchEncoder
from openbell.venue.counters import Counters
from openbell.venue.halts import Halts
from openbell.wall_clock import WallClock


class Host(Protocol):
    """What runs the sequencer."""

    def batch_opened(self) -> None:
        """Call `commit` once this turn of the loop has read its input."""

    def batch_released(self, packets: list[list[bytes]]) -> None:
        """Each feed's packets may now be published."""

    def fail(self, why: str, error: BaseException) -> None:
        """Memory may now be ahead of the journal, so the process has to end."""


@final
class Sequencer(Sequencing):
    def __init__(
        self,
        state: VenueState,
        journal: Journal,
        feeds: list[PitchEncoder],
        clock: WallClock,
        manual: bool,
        host: Host,
        quarantined: set[bytes],
        make_handler: Callable[[Sequencing], EventHandler],
        halts: Halts | None = None,
    ) -> None:
        """The handler submits commands too, so each needs the other, and it is made here."""
        super().__init__(state, clock)
        self.journal = journal
        self.manual = manual
        self.counters = Counters()
        self.closed = False
        self.fatal_command: Command | None = None
        self.fatal_row = b""
        self._feeds = feeds  # in the order of `Feed`
        self._host = host
        self._quarantined = quarantined
        self._halts = halts
        self._encode: Callable[[object], bytes] = Encoder().encode
        self._timer: Timer | None = None  # the one that is being fired
        self._committing_after = False
        self._opened_ns = 0
        self._rows: list[object] = []
        self._row_time_ns = -1
        self._commands = 0
        self._digest = 0
        self._outputs: list[SessionOutput] = []
        self.handler = make_handler(self)
        self.deliver: Callable[[list[Event], int], None] = self.handler.deliver  # looked up once, not for each command
        self._before_commit: Callable[[], None] = self.handler.before_commit

    def now_ns(self) -> int:
        """Venue time, which stands still if the system clock steps back."""
        now_ns = self.engine.context.now_ns
        return now_ns if self.manual else max(now_ns, self.clock.now_ns)

    def submit(self, command: Command) -> None:
        self._apply(command, self.now_ns())

    def resume(self) -> None:
        """Tell the engine that the venue has been down since its last command, before any timer sees the new time."""
        self._apply(Resume(self.now_ns()), self.engine.context.now_ns)

    def submit_first(self, command: Command) -> None:
        """Apply a command at the engine's own time, ahead of the timers that have fallen due since."""
        self._run(command, self.engine.context.now_ns, self.now_ns())

    def drop_timer(self, timer: Timer) -> None:
        self.submit_first(DropTimer(timer[0], timer[1], timer[2], timer[3]))

    def advance(self, time_ns: int) -> None:
        """Move a manual clock, stopping at each timer so that what it causes bears the right time."""
        while not self.closed and 0 < (due_ns := self.engine.next_deadline_ns()) < time_ns:
            self._fire_timers(max(due_ns, self.engine.context.now_ns))
        self._apply(Tick(), time_ns)

    def _apply(self, command: Command, time_ns: int) -> None:
        if self.engine.context.timers:
            self._fire_timers(time_ns)
        if not self._is_quarantined(command):
            self._run(command, time_ns, time_ns)

    def _fire_timers(self, time_ns: int) -> None:
        """Each deadline gets a Tick of its own, so that a timer's failure is never blamed on a bystander."""
        context = self.engine.context
        while not self.closed and context.timers and context.timers[0][0] <= time_ns:
            timer = self._timer = context.timers[0]
            self._run(Tick(), timer[0], time_ns)
            self._timer = None

    def _run(self, command: Command, engine_time_ns: int, time_ns: int) -> None:
        """`time_ns` is the time that its reports bear."""
        if self.closed:
            return
        self._open_batch()
        if engine_time_ns != self._row_time_ns:
            self._row_time_ns = engine_time_ns
            self._rows.append(engine_time_ns)
        self._commands += 1
        try:
            self._rows.append(to_row(command))
            if isinstance(command, BustTrade):
                self.state.trades.busting.append(command.trade_id)
            events = self.engine.apply(command, engine_time_ns)
            if isinstance(command, PlayHistory):
                self._send_by_time(events, time_ns)
            else:
                self._send(events, time_ns)
        except JournalError as error:  # the command is not to blame
            self._fail("the data folder could not be read", error)
        except Exception as error:
            self.fatal_command, self.fatal_row = command, self._encode(self._rows[-1])
            context = self.engine.context
            if context.firing is None:  # the engine may have finished with the timer, and its reports have failed
                context.firing = self._timer
            self._fail(f"a {type(command).__name__} command could not be applied", error)

    def _send(self, events: list[Event], time_ns: int) -> None:
        for event in events:
            if isinstance(event, TapeEvent):
                self._encoder_for(event).add(event, time_ns)
            else:
                self._digest = digest_with(self._digest, event)
                self.counters.count(event)
        self._feeds[1].end_command()  # only the options and complex feeds mark where a command's messages end
        self._feeds[2].end_command()
        self.deliver(events, time_ns)

    def _send_by_time(self, events: list[Event], time_ns: int) -> None:
        """Many rows of history are one command, and what each causes bears its own time."""
        together: list[Event] = []
        for event in events:
            if isinstance(event, TimeMoved):
                self._send(together, time_ns)
                together, time_ns = [], event.time_ns
            else:
                together.append(event)
        self._send(together, time_ns)

    def why_quarantined(self, command: Command) -> str:
        if not self._quarantined:
            return ""
        if self._halts is not None and (why := self._halts.refusal(self.engine, command)):
            return str(why)
        return "this very request made the venue fail, and is not tried again" if self._is_quarantined(command) else ""

    def enforce_halts(self) -> None:
        for command in self._halts.commands(self.engine) if self._halts is not None else []:
            self.submit(command)

    def _is_quarantined(self, command: Command) -> bool:
        return bool(self._quarantined) and self._encode(to_row(command)) in self._quarantined

    def publish_image(self, trade_date: date | None = None, from_one: bool = False) -> None:
        """Start the feeds again from a clean book, and with `from_one` their sequence numbers too."""
        self._open_batch()
        time_ns = self.now_ns()
        for encoder in self._feeds:
            if from_one:
                encoder.number_from_one()
            encoder.clear(time_ns, trade_date)
        for event in self.engine.image():
            self._encoder_for(event).add(event, time_ns)
        for encoder in self._feeds:
            encoder.end_command()

    def publish_end_of_session(self) -> None:
        self._open_batch()
        for encoder in self._feeds:
            encoder.end_session(self.now_ns())

    def _encoder_for(self, event: TapeEvent) -> PitchEncoder:
        feed = event.listing.feed
        return self._feeds[0 if feed is Feed.EQUITIES else 1 if feed is Feed.OPTIONS else 2]

    def touch(self, output: SessionOutput) -> None:
        self._open_batch()
        self._outputs.append(output)

    def _open_batch(self) -> None:
        if not self._opened_ns:
            self._opened_ns = monotonic_ns()
            if not self._committing_after:
                self._host.batch_opened()

    def commit_after(self, take: Callable[[bytes], None], data: bytes) -> None:
        self._committing_after = True
        try:
            take(data)
        finally:
            self._committing_after = False
            self.commit()

    def commit(self) -> None:
        if self.closed or not self._opened_ns:
            return
        outputs, opened_ns, counters = self._outputs, self._opened_ns, self.counters
        files = self.state.files
        if files is not None and files.damage is not None:  # a request may have been counted and not answered
            self._fail("the data folder could not be read", files.damage)
            return
        try:
            self._before_commit()
            self._write(outputs)
        except Exception as error:
            self._fail("the journal could not be written", error)
            return
        counters.commands += self._commands
        counters.batch_commands.observe(self._commands)
        self._rows, self._outputs = [], []
        self._row_time_ns, self._commands, self._digest, self._opened_ns = -1, 0, 0, 0
        for output in outputs:
            output.release()
        self._host.batch_released([encoder.take() for encoder in self._feeds])
        counters.batch_ns.observe(monotonic_ns() - opened_ns)

    def _write(self, outputs: list[SessionOutput]) -> None:
        """The record's layout is `journal.batch.Batch`; tuples are quicker to build."""
        state = self.state
        state.feed_sequences = [encoder.next_sequence for encoder in self._feeds]
        written = [output.take_written() for output in outputs]
        entries: list[object] = []
        for index, output in enumerate(outputs):
            s = output.state
            first_seq, sent = written[index]
            entries.append(
                (s.key, s.begin_string, s.next_in, s.next_out, s.resets, s.waiting_from, first_seq, sent, s.day)
            )
        payload = self._encode((self._rows, self._digest, state.last_exec_id, state.feed_sequences, entries))
        began_ns = monotonic_ns()
        position: int = self.journal.append(payload)
        self.counters.journal_ns.observe(monotonic_ns() - began_ns)
        self.counters.journal_bytes += len(payload)
        state.trades.note(position, len(payload), self.engine.context.last_trade_id)
        for index, output in enumerate(outputs):
            first_seq, sent = written[index]
            if sent:
                output.state.history.add(first_seq, position)

    def read_batch(self, position: int) -> bytes:
        return self.journal.read(position)

    def batches_about(self, trade_id: int, reach: int = 0) -> Callable[[], Iterator[bytes]]:
        """Those with a trade's reports, its neighbours' and their busts'. Another thread may do the reading."""
        trades, journal = self.state.trades, self.journal
        if trade_id < trades.known_from:
            return journal.payloads
        spans = trades.spans(trade_id, reach)
        return lambda: chain(*[journal.between(span[0], span[1]) for span in spans])

    def close(self) -> None:
        """Take no more input, so that the state stays as the journal has it."""
        self.closed = True

    def _fail(self, why: str, error: BaseException) -> None:
        self.closed = True
        self._host.fail(why, error)
