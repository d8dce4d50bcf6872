"""A replay's data folder, which no other kind of venue shares."""

from pathlib import Path

from openbell.config.file import ConfigError
from openbell.journal.recovery import locked
from openbell.replay.sink import HistoryError

MARK = "replay.json"  # in a data folder that a replay began, and so one that --again may empty
_STORED = ("journal-*", "snapshot-*", "history-*", "resend-*", "torn-*", "quarantine.jsonl")


def refuse_a_replays(folder: Path) -> None:
    """Another venue would trade with the history's orders, move its clock for good, and be lost to --again."""
    if (folder / MARK).exists():
        raise ConfigError(
            f"the data folder {folder} holds a replay, which only openbell replay goes on with; "
            "set venue.data_dir to another, or remove that folder"
        )


def discard(folder: Path) -> None:
    """What an earlier replay left in its data folder."""
    with locked(folder):
        stored = [path for pattern in _STORED for path in folder.glob(pattern) if path.is_file()]
        if stored and not (folder / MARK).exists():
            raise HistoryError(f"the data folder {folder} holds a venue that is not a replay, so --again leaves it")
        for path in stored:
            path.unlink()
