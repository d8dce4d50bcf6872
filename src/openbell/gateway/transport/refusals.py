"""Counting and logging what the venue turns away."""

from collections import Counter

import structlog

from openbell.clock import format_time
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.wall_clock import WallClock

log = structlog.get_logger()

LINES_PER_SECOND = 20  # for each session and kind, so that a flood of bad orders cannot fill a disk or hide a logon


class Refusals:
    def __init__(self, clock: WallClock) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self._clock = clock
        self._latest: dict[str, dict[str, tuple[int, str, str, dict[str, str]]]] = {}
        self._second = 0
        self._lines: Counter[tuple[str, str]] = Counter()

    def note(self, kind: str, reason: str, session: str, text: str, **details: str) -> None:
        """`kind` is logon, message or order. `session` is a configured CompID, or empty."""
        self.counts[kind, reason] += 1
        self._latest.setdefault(session, {})[kind] = (self._clock.now_ns, reason, text, details)
        self.flush()
        self._lines[kind, session] += 1
        if self._lines[kind, session] <= LINES_PER_SECOND:
            log.warning(f"{kind} refused", session=session, reason=reason, why=text, **details)

    def latest(self, session: str) -> dict[str, dict[str, str]]:
        """A session's last refusal of each kind."""
        return {
            kind: {"time": format_time(time_ns), "reason": reason, "text": text, **details}
            for kind, (time_ns, reason, text, details) in self._latest.get(session, {}).items()
        }

    def flush(self) -> None:
        second = self._clock.monotonic_ns // SECOND_NS
        if second == self._second:
            return
        for (kind, session), lines in self._lines.items():
            if lines > LINES_PER_SECOND:
                log.warning("more refusals, not logged", session=session, kind=kind, count=lines - LINES_PER_SECOND)
        self._second = second
        self._lines.clear()
