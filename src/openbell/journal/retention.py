"""Removing the journal's oldest segments, once no recovery needs them and what a resend needs has been carried out."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msgspec import msgpack

from openbell.journal.batch import SessionEntry, decode_batch
from openbell.journal.carried import Carried, list_carried, write_carried
from openbell.journal.files import JournalError
from openbell.journal.segments import SEGMENT_BYTES, Segment, list_segments, read_segment

STEPS = 8  # segments, and snapshots, to a limit; the snapshots that are kept then span less than half of it
_JOINED_BYTES = 1 << 20  # a smaller file of carried messages takes in the next
# Heartbeats, TestRequests, routed orders and market data, which a resend fills as a gap.
_NEVER_RESENT = re.compile(b"\x0135=[01DWX]\x01")

Resets = dict[str, int]  # by session, how often its numbers have been reset


@dataclass(frozen=True)
class Retention:
    """Zero is no limit."""

    most_bytes: int = 0
    most_seconds: float = 0

    def __bool__(self) -> bool:
        return bool(self.most_bytes or self.most_seconds)

    def segment_bytes(self) -> int:
        return min(self.most_bytes // STEPS or SEGMENT_BYTES, SEGMENT_BYTES)

    def expired(self, folder: Path, needed_from: int, end: int) -> list[tuple[Segment, int]]:
        """The segments to remove, and where each ends."""
        found, now_s = [], time.time()
        for segment, following in pairwise(list_segments(folder)):
            is_too_much = 0 < self.most_bytes < end - segment.base
            is_too_old = 0 < self.most_seconds < now_s - segment.path.stat().st_mtime
            if following.base > needed_from or not (is_too_much or is_too_old):
                break
            found.append((segment, following.base))
        return found


def cut(folder: Path, segments: list[tuple[Segment, int]], resets: Resets, remove: Callable[[Path], None]) -> None:
    """`resets` must be as of a position that is safely on the disk.

    A damaged resend file is left alone, and raised only at the end, or it would have the disk fill up.
    """
    damage = _drop_what_was_reset(folder, resets, remove)
    for segment, end in segments:
        sessions: Resets = {}
        batches: dict[int, bytes] = {}
        for position, payload in read_segment(segment):
            _keep(position, payload, resets, sessions, batches)
        if sessions:
            damage += _carry(folder, segment.base, end, sessions, batches, remove)
        remove(segment.path)
    if damage:
        raise damage[0]


def _keep(position: int, payload: bytes, resets: Resets, sessions: Resets, batches: dict[int, bytes]) -> None:
    entries = [entry for entry in decode_batch(payload).sessions if entry.sent and entry.resets == resets[entry.key]]
    sessions.update((entry.key, entry.resets) for entry in entries)
    if entries := [entry for entry in entries if _is_resent(entry)]:
        batches[position] = msgpack.encode(([], 0, 0, [], entries))


def _is_resent(entry: SessionEntry) -> bool:
    return len(_NEVER_RESENT.findall(entry.sent)) < entry.sent.count(b"\x0135=")


def _carry(
    folder: Path, start: int, end: int, sessions: Resets, batches: dict[int, bytes], remove: Callable[[Path], None]
) -> list[JournalError]:
    before = [one for one in list_carried(folder) if one.end == start and one.path.stat().st_size < _JOINED_BYTES]
    damage = []
    try:
        if before:
            start, sessions, batches = before[0].start, before[0].sessions() | sessions, before[0].batches() | batches
    except JournalError as error:
        before, damage = [], [error]
    write_carried(folder, start, end, sessions, batches)
    for one in before:
        remove(one.path)
    return damage


def _drop_what_was_reset(folder: Path, resets: Resets, remove: Callable[[Path], None]) -> list[JournalError]:
    reached, damage = 0, []
    for carried in list_carried(folder):
        try:
            sessions = carried.sessions()
            current = {key: count for key, count in sessions.items() if count == resets.get(key)}
            if not current or carried.end <= reached:
                remove(carried.path)
                continue
            if current != sessions:
                _thin(folder, carried, current, resets)
            reached = carried.end
        except JournalError as error:
            damage.append(error)
    return damage


def _thin(folder: Path, carried: Carried, current: Resets, resets: Resets) -> None:
    batches: dict[int, bytes] = {}
    for position, payload in carried.batches().items():
        _keep(position, payload, resets, {}, batches)
    write_carried(folder, carried.start, carried.end, current, batches)
