"""Commands that play order-by-order history into the books."""

from dataclasses import dataclass

from openbell.engine.vocabulary.commands.base import Command


@dataclass
class BeginReplay(Command):
    """`source` stands for the file and how it is read, so that a restart can tell that it has the same one."""

    source: str
    name: str


@dataclass
class NameReplayed(Command):
    """More of the history's stocks. A row names one by its place among all that have been named."""

    symbols: list[str]


@dataclass
class PlayHistory(Command):
    """Rows as `replay.rows` packs them. Each moves venue time to its own, and a timer that falls due ends the run."""

    rows: bytes
