# mypyc: compile
"""Puts one numbered stream of messages in order, from any number of lines that may each lose packets.

The A and B lines may pack messages differently, so a packet is applied less whatever part of it was seen before.
One that comes early is held until the gap before it is filled, replaced by an image, or given up. Joining late is
just a gap that starts at message 1.

When the numbers start again, one line shows it first. The other is ignored until it shows it too, since what it
still has to bring belongs to the old numbering.
"""

from collections.abc import Callable
from heapq import heappop, heappush
from typing import Final, final

from openbell.marketdata.frame import Frame, unwrapped

REPLAY: Final = -1  # in place of a line's index, for packets that were asked for
MAX_HELD: Final = 50_000  # packets, so at most 75 MB: seconds of a very busy feed. Past it the gap is given up.
REMEMBERED: Final = 10_000  # messages from the start of a numbering, which the next must pass through
DRAIN_PACKETS: Final = 32  # held packets applied in one call, which keeps a turn of the loop short

# Reordering and duplication happen within moments. A line that steps back in any other way has a restarted sender.
_MOMENT_NS: Final = 100_000_000
_BEHIND_NS: Final = 500_000_000
_LAG_NS: Final = 10_000_000_000  # the most that one line can be behind the other


@final
class _Progress:
    """How far one line has got."""

    def __init__(self, old_end: int = 0) -> None:
        self.end = 0
        self.old_end = old_end  # how far it had got in an earlier numbering that it has yet to leave
        self.heard_ns = 0
        self.behind_since_ns = -1
        self.fresh_packet = b""


@final
class Stream:
    """`apply(packet, skip)` gets each message once, in order. `forget()` says that what was applied is unreliable.

    `start_again()` is called in its place when the sender starts again. `is_over()` says whether the messages so far
    have ended the day, after which any lower number is a new start. Given `split(packet)`, so is a number that comes
    again with a different message, which is the only sign left if a short day's end and the next's start are both lost.
    """

    def __init__(
        self,
        lines: int,
        wraps: bool,
        apply: Callable[[bytes, int], None],
        forget: Callable[[], None],
        start_again: Callable[[], None] | None = None,
        is_over: Callable[[], bool] = bool,
        split: Callable[[bytes], list[bytes]] | None = None,
    ) -> None:
        self._wraps = wraps
        self._apply = apply
        self._forget = forget
        self._start_again = start_again or forget
        self._is_over = is_over
        self._split = split
        self._applied: dict[int, bytes] = {}
        self._lines = [_Progress() for _ in range(lines)]
        self._held: dict[int, Frame] = {}
        self._starts: list[int] = []  # a heap of the keys of _held
        self._given_up_to = 0
        self._stalled_at = 0
        self._stalled_since_ns = 0
        self._restarted_ns = 0
        self._old_end = 0
        self._fresh_packet = b""
        self._closed = False
        self._old_session = b""
        self._old_session_closed = False
        self.session = b""
        self.expected = 1
        self.end = 0  # one past the last message known to exist; zero until a packet comes
        self.whole = True  # nothing that matters is missing before `expected`
        self.broken = False  # there is a gap that the lines will not fill
        self.paused = False
        self.epoch = 0  # moves on when an image that is being fetched has become useless
        self.messages = 0
        self.gaps = 0
        self.lost = 0
        self.discards = 0

    def offer(self, frame: Frame, line: int, now_ns: int) -> bool:
        """Returns whether some of the packet was applied at once."""
        if not self._in_session(frame, line):
            return False
        start = unwrapped(frame.sequence, self.end) if self._wraps else frame.sequence
        if line != REPLAY:
            progress = self._lines[line]
            if progress.old_end and self._in_old_numbering(frame, progress, now_ns):
                return False
            if self._old_end and self._was_overtaken(start, now_ns):
                return False
            if self._stepped_back(frame, start, progress, now_ns):
                self._renumber(progress, now_ns)
                start = frame.sequence
            self._note(frame, start, self._lines[line], now_ns)
        elif start >= self.end:
            return False  # someone else's replay, of a stream that we have yet to hear
        if start <= self.expected and not self.paused:
            return self._take(frame, start)
        if frame.count and start + frame.count > self.expected:
            self._hold(frame, start)
        return False

    def advance(self, now_ns: int, max_gap_ns: int) -> bool:
        """Apply held packets that are next, and judge any gap. Returns whether to call again at once."""
        for _ in range(DRAIN_PACKETS):
            if self.paused or not self._step():
                self._judge(now_ns, max_gap_ns)
                return False
        return True

    def is_finished(self) -> bool:
        """Whether the sender has ended the session, and nothing of it is still to be applied."""
        return self._closed and self.expected >= self.end

    def stalled_ns(self, now_ns: int) -> int:
        return now_ns - self._stalled_since_ns if self._stalled_at == self.expected else 0

    def holes(self) -> list[tuple[int, int]]:
        """The missing ranges, each as its first position and the one past its last."""
        holes: list[tuple[int, int]] = []
        reached = max(self.expected, self._given_up_to)
        for start in sorted(self._starts):
            if start > reached:
                holes.append((reached, start))
            reached = max(reached, start + self._held[start].count)
        return [*holes, (reached, self.end)] if reached < self.end else holes

    def give_up(self) -> None:
        """Carry on without whatever is missing so far."""
        self._given_up_to = self.end
        self._unpause()

    def discard(self) -> None:
        self.whole = False
        self.discards += 1
        self._forget()

    def resume(self, position: int) -> None:
        """An image has been loaded, and the message at `position` comes next."""
        self.expected = position
        self.end = max(self.end, position)
        self.whole = True
        self._unpause()

    def _unpause(self) -> None:
        self.paused = False
        self.epoch += 1

    def _in_session(self, frame: Frame, line: int) -> bool:
        if frame.session == self.session:
            return True
        if line == REPLAY:
            return False
        # The slower line may still be on the old session. If nothing else is heard, the new one was a stray.
        is_slower = self._lines[line].end == 0 and self.end > 0
        if frame.session == self._old_session and (is_slower or self._old_session_closed):
            return False
        self._old_session, self._old_session_closed = self.session, self._closed
        self.session = frame.session
        self._restart([_Progress() for _ in self._lines])
        return True

    def _in_old_numbering(self, frame: Frame, line: _Progress, now_ns: int) -> bool:
        """A line that lost the restart itself is judged by which numbering its packet is nearer to."""
        if now_ns - self._restarted_ns > _LAG_NS:
            line.end = self.end if frame.fresh else 0  # too late for the same restart, so this is another
        elif not frame.fresh:
            old_start = unwrapped(frame.sequence, line.old_end) if self._wraps else frame.sequence
            if abs(old_start - line.old_end) <= abs(frame.sequence - self.end):
                return True
        line.old_end = 0
        return False

    def _was_overtaken(self, start: int, now_ns: int) -> bool:
        """Whether this is one of the old numbering's last packets, which the restart has passed on its way."""
        if now_ns - self._restarted_ns >= _BEHIND_NS or 2 * self.end >= self._old_end:
            self._old_end = 0
            return False
        return start > self.end and abs(start - self._old_end) < start - self.end

    def _stepped_back(self, frame: Frame, start: int, line: _Progress, now_ns: int) -> bool:
        if start in self._applied and self._contradicts(frame, start):
            return True
        if frame.fresh and start < line.end:
            unseen = start < self.expected and frame.packet not in (line.fresh_packet, self._fresh_packet)
            return unseen or now_ns - line.heard_ns >= _MOMENT_NS or self._is_over()
        if start + frame.count >= line.end:
            line.behind_since_ns = -1
        elif self._is_over():
            return True
        elif line.behind_since_ns < 0:
            line.behind_since_ns = now_ns
        return line.behind_since_ns >= 0 and now_ns - line.behind_since_ns >= _BEHIND_NS

    def _contradicts(self, frame: Frame, start: int) -> bool:
        messages = self._split(frame.packet) if self._split is not None else []
        return any(self._applied.get(start + index, message) != message for index, message in enumerate(messages))

    def _note(self, frame: Frame, start: int, line: _Progress, now_ns: int) -> None:
        line.heard_ns = now_ns
        line.end = max(line.end, start + frame.count)
        self.end = max(self.end, line.end)
        self._closed = self._closed or frame.last
        if frame.fresh:
            line.fresh_packet = frame.packet
            if start >= self.expected:
                self._fresh_packet = frame.packet
                self.resume(start)

    def _renumber(self, first: _Progress, now_ns: int) -> None:
        self._restarted_ns, self._old_end = now_ns, self.end
        self._restart([_Progress(0 if line is first else line.end or self.end) for line in self._lines])

    def _restart(self, lines: list[_Progress]) -> None:
        if self.end:
            self._start_again()
        self._lines = lines
        self._closed = False
        self._applied.clear()
        self._held.clear()
        self._starts.clear()
        self.end = self._given_up_to = self._stalled_at = 0
        self.resume(1)

    def _take(self, frame: Frame, start: int) -> bool:
        count = start + frame.count - self.expected
        if count <= 0:
            return False
        self._apply(frame.packet, self.expected - start)
        if self._split is not None and len(self._applied) < REMEMBERED:
            for index, message in enumerate(self._split(frame.packet)):
                self._applied[start + index] = message
        self.expected += count
        self.messages += count
        self.whole = self.whole or frame.fresh
        return True

    def _hold(self, frame: Frame, start: int) -> None:
        if len(self._held) >= MAX_HELD:
            self.give_up()
            self._step()
            self._step()
        held = self._held.get(start)
        if held is None:
            heappush(self._starts, start)
        if held is None or held.count < frame.count:
            self._held[start] = frame

    def _step(self) -> bool:
        if self._starts and self._starts[0] <= self.expected:
            start = heappop(self._starts)
            self._take(self._held.pop(start), start)
            return True
        if self.expected >= self._given_up_to:
            return False
        position = min(self._starts[0], self._given_up_to) if self._starts else self._given_up_to
        if self.expected > 1:
            self.lost += position - self.expected
        self.expected = position
        self.discard()
        return True

    def _judge(self, now_ns: int, max_gap_ns: int) -> None:
        if self.end <= self.expected:
            self.broken = False
            self._stalled_at = 0
            return
        if self._stalled_at != self.expected:
            self._stalled_at, self._stalled_since_ns = self.expected, now_ns
        if self.broken or self.paused:
            return
        if self.stalled_ns(now_ns) >= max_gap_ns or all(line.end > self.expected for line in self._lines):
            self.broken = True
            if self.expected > 1:
                self.gaps += 1
