"""Market makers' quoting obligations as the API, the metrics and the report show them (rule O5)."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.options.obligations import Share, class_shares, combined, series_share
from openbell.engine.saved.rows import from_row
from openbell.engine.vocabulary.commands import StartDay
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.journal.batch import decode_batch, decode_commands
from openbell.journal.segments import JournalError, Scan
from openbell.journal.snapshots import list_snapshots, read_snapshot

Json = dict[str, Any]


def _share_view(share: Share) -> Json:
    quoted, eligible = share.quoted_ns / SECOND_NS, share.eligible_ns / SECOND_NS
    return {"quoted_seconds": quoted, "eligible_seconds": eligible, "percent": round(share.percent(), 4)}


def member_view(engine: Engine, member: str, now_ns: int, required_percent: float, with_series: bool) -> Json:
    shares = class_shares(engine.context, engine.listings.classes, member, now_ns)
    total = combined(list(shares.values()))
    classes = {root: _share_view(share) for root, share in shares.items()}
    for root, view in classes.items() if with_series else ():
        view["series"] = {
            symbol: _share_view(series_share(series, member, now_ns)) | {"excluded": series.quoting.excluded or None}
            for symbol, series in engine.listings.series[root].items()
        }
    day = date.fromordinal(engine.context.day).isoformat() if engine.context.day else None
    verdict = {"required_percent": required_percent, "compliant": total.meets(round(required_percent * 100))}
    return {"member": member, "day": day, **_share_view(total), **verdict, "classes": classes}


def _oldest_state(folder: Path, start: int) -> tuple[Engine, int]:
    """A snapshot has the quoting times of its day so far."""
    for path in reversed(list_snapshots(folder)):
        with suppress(JournalError, FileNotFoundError):
            state, position, _ = read_snapshot(path)
            if position >= start:
                return state.engine, position
    raise JournalError(f"{folder} lacks its oldest segments, and has no sound snapshot after them")


def days_in_journal(folder: Path) -> Iterator[tuple[Engine, int]]:
    """The engine as each trading day ends, or as the journal does, and the time."""
    scan = Scan(folder)
    engine, start = _oldest_state(folder, scan.start) if scan.start else (Engine(FIRST_EDITION), 0)
    time_ns = engine.context.now_ns
    for position, payload in scan.records():
        for item in decode_commands(decode_batch(payload).commands) if position >= start else ():
            if isinstance(item, int):
                time_ns = item
                continue
            command = from_row(item)
            if isinstance(command, StartDay) and engine.context.day:
                yield engine, time_ns
            engine.apply(command, time_ns)
    yield engine, engine.context.now_ns
