import random

import pytest

from openbell.marketdata import mold as mold_wire
from openbell.marketdata.frame import wrapped
from openbell.marketdata.pitch import wire
from openbell.marketdata.stream import MAX_HELD, REPLAY, Stream
from tests.marketdata.packets import UNIT_CLEAR, mold, pitch, pitch_delete

MS = 1_000_000


class Recorder:
    """Each message deletes the order that is named after its position, so `seen` is a list of positions."""

    def __init__(self, lines=1):
        self.seen = []
        self.stream = Stream(lines, True, self._apply, lambda: self.seen.append("forget"))

    def _apply(self, packet, skip):
        self.seen += [int.from_bytes(m[6:], "little") or "clear" for m in wire.split(packet)[skip:]]

    def offer(self, start, count, line=0, at_ms=0, clear=False):
        messages = [UNIT_CLEAR] * clear + [pitch_delete(start + n) for n in range(clear, count)]
        self.stream.offer(wire.frame(pitch(wrapped(start), *messages)), line, at_ms * MS)
        self.settle(at_ms)

    def settle(self, at_ms=0):
        while self.stream.advance(at_ms * MS, 20 * MS):
            pass


@pytest.mark.parametrize("seed", range(20))
def test_two_lines_that_pack_and_lose_differently_give_each_message_once(seed):
    draw, first = random.Random(seed), 2**32 - 150 if seed % 2 else 2
    recorder, packets, lost = Recorder(2), [], set()
    recorder.offer(first - 1, 1, clear=True)
    for line in (0, 1):
        start = first
        while start < first + 300:
            span = range(start, min(start + draw.randrange(1, 8), first + 300))
            if draw.random() < 0.2 and (line == 0 or lost.isdisjoint(span)):
                lost.update(span if line == 0 else ())
            else:
                packets.append((start + draw.randrange(15), start, len(span), line))
            start = span.stop
    for _, start, count, line in sorted(packets):
        recorder.offer(start, count, line)
    assert recorder.seen == ["clear", *range(first, first + 300)]
    assert recorder.stream.whole and not recorder.stream.broken


@pytest.mark.parametrize("seed", range(40))
def test_a_new_day_is_whole_though_the_lines_lag_lose_repeat_and_reorder(seed):
    draw, seen, arrivals = random.Random(seed), [], []
    days = [[1000 * day + number for number in range(1, draw.randrange(100, 200))] for day in (1, 2)]

    def apply(packet, skip):
        seen.extend(int.from_bytes(message[6:], "little") for message in wire.split(packet)[skip:])

    packets = []
    for day in days:
        messages, start, today = [UNIT_CLEAR, *map(pitch_delete, day)], 0, 0
        while start < len(messages):
            count = draw.randrange(2, 5)
            packets.append(pitch(start + 1, *messages[start : start + count]))
            start, today = start + count, today + 1
    lag = draw.randrange(-4, 5)
    for at_ms, packet in enumerate(packets):
        for line in draw.choice([(0, 1)] * 6 + [(0,), (1,), (0, 0, 1)]):
            arrivals.append((10 + at_ms + line * lag + draw.choice([0] * 9 + [1.5]), line, packet))
    stream = Stream(2, True, apply, seen.clear, split=wire.split)
    for at_ms, line, packet in sorted(arrivals):
        stream.offer(wire.frame(packet), line, int(at_ms * MS))
        while stream.advance(int(at_ms * MS), 20 * MS):
            pass
    missing = [position for start, end in stream.holes() for position in range(start, end)]
    for packet in packets[-today:]:  # as a gap server would
        if wire.frame(packet).sequence in missing:
            stream.offer(wire.frame(packet), REPLAY, 0)
    while stream.advance(0, 20 * MS):
        pass
    assert seen == [0, *days[1]]


def test_a_gap_is_a_loss_once_both_lines_have_passed_it_or_time_is_up():
    both, timed = Recorder(2), Recorder(2)
    for recorder in (both, timed):
        recorder.offer(1, 2)
        recorder.offer(5, 1)
        recorder.settle(19)
        assert not recorder.stream.broken
    both.offer(5, 0, line=1, at_ms=19)
    timed.settle(20)
    assert both.stream.broken and timed.stream.broken
    assert timed.stream.holes() == [(3, 5)]
    timed.stream.give_up()
    timed.settle(21)
    assert (timed.seen, timed.stream.whole, timed.stream.lost) == ([1, 2, "forget", 5], False, 2)


def test_a_unit_clear_beyond_a_gap_makes_the_stream_whole():
    recorder = Recorder()
    recorder.offer(1, 2)
    recorder.offer(9, 2, clear=True)
    assert (recorder.seen, recorder.stream.whole, recorder.stream.broken) == ([1, 2, "clear", 10], True, False)


def test_a_restart_from_one_is_told_from_a_duplicate_and_from_a_replay():
    recorder = Recorder()
    recorder.offer(1, 2, clear=True)
    recorder.offer(3, 1)
    recorder.offer(1, 2, at_ms=1, clear=True)
    recorder.offer(1, 2, line=REPLAY, at_ms=900, clear=True)
    assert recorder.seen == ["clear", 2, 3]
    recorder.offer(1, 2, at_ms=900, clear=True)
    assert recorder.seen[3:] == ["forget", "clear", 2]


def test_a_restart_whose_unit_clear_was_lost_is_noticed():
    recorder = Recorder()
    recorder.offer(500, 1, clear=True)
    recorder.offer(7, 0, at_ms=1000)
    recorder.offer(7, 0, at_ms=2000)
    assert (recorder.seen, recorder.stream.holes()) == (["clear", "forget"], [(1, 7)])


@pytest.mark.parametrize("b_was_heard", [True, False])
@pytest.mark.parametrize("b_loses_the_restart", [True, False])
def test_the_slower_line_is_ignored_until_it_too_has_started_again(b_was_heard, b_loses_the_restart):
    recorder = Recorder(2)
    for line in range(1 + b_was_heard):
        recorder.offer(5000, 1, line, clear=True)
    recorder.offer(1, 2, clear=True)
    recorder.offer(5001, 1, line=1)
    recorder.offer(3, 1)
    if not b_loses_the_restart:
        recorder.offer(1, 1, line=1, clear=True)
    recorder.offer(2, 3, line=1)
    assert recorder.seen == ["clear", "forget", "clear", 2, 3, 4]
    assert recorder.stream.whole and not recorder.stream.broken


def test_a_line_that_missed_one_restart_can_bring_the_next():
    recorder = Recorder(2)
    recorder.offer(5000, 1, clear=True)
    recorder.offer(1, 3, clear=True)
    recorder.offer(1, 2, line=1, at_ms=60_000, clear=True)
    assert recorder.seen == ["clear", "forget", "clear", 2, 3, "forget", "clear", 2]


def test_what_is_held_has_a_limit():
    recorder = Recorder()
    recorder.offer(1, 1)
    for start in range(3, MAX_HELD + 4):
        recorder.offer(start, 1)
    assert recorder.seen == [1, "forget", *range(3, MAX_HELD + 4)]


def test_a_new_session_starts_again_and_the_slower_line_does_not_undo_it():
    seen = []
    stream = Stream(2, False, lambda packet, _: seen.append(packet[-1:]), lambda: seen.append("forget"))
    for line, session, sequence, text in (
        (0, b"1", 1, b"a"),
        (0, b"2", 1, b"b"),
        (1, b"1", 2, b"c"),
        (1, b"2", 2, b"d"),
    ):
        stream.offer(mold_wire.frame(mold(sequence, text, session=session)), line, 0)
    assert seen == [b"a", "forget", b"b", b"d"]
