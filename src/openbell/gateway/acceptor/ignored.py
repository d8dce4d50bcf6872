"""Counting and logging what accepted requests said that the venue did not act on."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import structlog

from openbell.clock import format_time
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.dialects.dialect import Remark
from openbell.wall_clock import WallClock

log = structlog.get_logger()

MAX_UNKNOWN_TAGS = 100  # that are counted apart, since each is a series of the metric; the rest count as tag 0


@dataclass
class _SessionCount:
    requests: int = 0
    tags: Counter[int] = field(default_factory=Counter)
    latest: tuple[int, str, str] = (0, "", "")
    logged_ns: int = 0


class IgnoredTags:
    def __init__(self, clock: WallClock) -> None:
        self.counts: Counter[tuple[str, int]] = Counter()  # by reason and tag
        self._clock = clock
        self._unknown: set[int] = set()
        self._sessions: dict[str, _SessionCount] = {}

    def note(self, session: str, remark: Remark, request_id: str) -> None:
        """A client may put such a tag on every order, so only a new tag is logged more than once a second."""
        clock, count = self._clock, self._sessions.setdefault(session, _SessionCount())
        unknown = sorted({self._counted_as(tag) for tag in remark.unknown})
        tags, text = remark.ignored + remark.mismatched + unknown, remark.text
        if unknown:
            text += "; " * bool(text) + "unknown here: " + ", ".join(map(str, remark.unknown[:20]))
        is_due = clock.monotonic_ns - count.logged_ns >= SECOND_NS or any(tag not in count.tags for tag in tags)
        self.counts.update(("not_acted_on", tag) for tag in remark.ignored)
        self.counts.update(("cancel_mismatch", tag) for tag in remark.mismatched)
        self.counts.update(("unknown", tag) for tag in unknown)
        count.requests += 1
        count.tags.update(tags)
        count.latest = (clock.now_ns, text, request_id)
        if is_due:
            count.logged_ns = clock.monotonic_ns
            log.warning("tags ignored", session=session, why=text, cl_ord_id=request_id, so_far=count.requests)

    def _counted_as(self, tag: int) -> int:
        if len(self._unknown) < MAX_UNKNOWN_TAGS:
            self._unknown.add(tag)
        return tag if tag in self._unknown else 0

    def of(self, session: str) -> dict[str, Any] | None:
        count = self._sessions.get(session)
        if count is None:
            return None
        time_ns, text, request_id = count.latest
        tags = {str(tag): times for tag, times in sorted(count.tags.items())}
        latest = {"time": format_time(time_ns), "text": text, "cl_ord_id": request_id}
        return {"requests": count.requests, "tags": tags, "last": latest}
