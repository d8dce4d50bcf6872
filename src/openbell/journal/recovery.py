"""Rebuilding a venue from its data folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.journal.batch import Batch, decode_batch, decode_commands
from openbell.journal.history_files import HistoryFiles
from openbell.journal.segments import CutMeanwhileError, JournalError, Scan
from openbell.journal.sessions import History
from openbell.journal.snapshots import list_snapshots, read_snapshot
from openbell.journal.state import VenueState


@dataclass
class Recovery:
    state: VenueState
    snapshot: Path | None
    warnings: list[str]
    end: int = 0
    batches: int = 0
    replayed_commands: int = 0
    torn: bytes = b""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock however the process ends, so it can never be stale."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.seek(0)
            raise JournalError(
                f"{folder} is locked: it is in use by another Openbell, process {file.read(20).strip()}. "
                "Stop that one, or set venue.data_dir to another folder"
            ) from None
        file.truncate(0)
        print(os.getpid(), file=file, flush=True)
        yield


def recover(folder: Path, use_snapshots: bool = True, accept_changed_replay: bool = False) -> Recovery:
    """It checks every file but those that the snapshot stands for and nothing has touched since."""
    paths = list_snapshots(folder) if use_snapshots else []
    recovery, resume_at = _newest_sound_snapshot(folder, paths, thorough=False)
    try:
        return _replay_from(folder, recovery, resume_at, accept_changed_replay)
    except JournalError as error:
        files = recovery.state.files
        if not isinstance(error, CutMeanwhileError) and (files is None or files.damage is None):
            raise
    paths = list_snapshots(folder) if use_snapshots else []
    return _replay_from(folder, *_newest_sound_snapshot(folder, paths, thorough=True), accept_changed_replay)


def recover_from(snapshot: Path) -> Recovery:
    """As a start would if it had only this snapshot, and checking every file."""
    state, position, warnings = read_snapshot(snapshot, thorough=True)
    state.summed_up = []
    return _replay_from(snapshot.parent, Recovery(state, snapshot, warnings), position, False)


def _replay_from(folder: Path, recovery: Recovery, resume_at: int, accept_changed_replay: bool) -> Recovery:
    scan = Scan(folder)
    if scan.start > resume_at:
        causes = "".join(f"; {warning}" for warning in recovery.warnings)
        raise JournalError(
            f"{folder} has no journal before position {scan.start}, and no sound snapshot after it{causes}"
        )
    for position, payload in scan.records(set(recovery.state.summed_up)):
        recovery.batches += 1
        if position >= resume_at:
            replay(recovery, position, payload, str(folder), accept_changed_replay)
    if scan.end < resume_at:
        last = (
            f"{scan.segments[-1].path} is sound only to byte {scan.end - scan.segments[-1].base}"
            if scan.segments
            else ""
        )
        raise JournalError(
            f"the journal is damaged: {last or 'it is missing'}, short of position {resume_at}, "
            f"which {recovery.snapshot} shows was written. Restore it from a backup, or move the data folder aside"
        )
    recovery.end, recovery.torn = scan.end, scan.torn
    return recovery


def _newest_sound_snapshot(folder: Path, paths: list[Path], thorough: bool) -> tuple[Recovery, int]:
    warnings = []
    for path in paths:
        try:
            state, position, remarks = read_snapshot(path, thorough)
        except (JournalError, FileNotFoundError) as error:
            warnings.append(str(error))
        else:
            return Recovery(state, path, warnings + remarks), position
    state = VenueState(Engine(FIRST_EDITION))
    state.files = HistoryFiles(folder)
    return Recovery(state, None, warnings), 0


def replay(recovery: Recovery, position: int, payload: bytes, source: str, accept_changed_replay: bool) -> None:
    try:
        is_same = _replay(recovery, decode_batch(payload), position)
    except JournalError:
        raise
    except Exception as error:
        text = f"the batch at position {position} cannot be replayed ({error!r}); a later release may have written it"
        raise JournalError(text) from error
    recovery.state.trades.note(position, len(payload), recovery.state.engine.context.last_trade_id)
    if not is_same:
        _changed_replay(recovery, source, position, accept_changed_replay)


def _replay(recovery: Recovery, batch: Batch, position: int) -> bool:
    state, commands = recovery.state, decode_commands(batch.commands)
    state.last_exec_id, state.feed_sequences = batch.last_exec_id, batch.feed_sequences
    for entry in batch.sessions:
        session = state.session(entry.key)
        if entry.resets != session.resets:
            session.resets, session.history = entry.resets, History()
        session.begin_string, session.waiting_from = entry.begin_string, entry.waiting_from
        session.next_in, session.next_out, session.day = entry.next_in, entry.next_out, entry.day
        if entry.sent:
            session.history.add(entry.first_seq, position)
    recovery.replayed_commands += sum(not isinstance(item, int) for item in commands)
    return state.replay(commands) == batch.digest


def _changed_replay(recovery: Recovery, source: str, position: int, accept: bool) -> None:
    text = f"replaying the batch at position {position} in {source} does not give the reports that were sent for it"
    if not accept:
        raise JournalError(
            f"{text}, so a rule has changed since. Start and stop the release that wrote it, which leaves a snapshot "
            "and nothing to replay; or pass --accept-changed-replay to go on with the new outcome"
        )
    if not any(warning.startswith("replaying") for warning in recovery.warnings):
        recovery.warnings.append(text)
