"""The answers to crosses and bulk quotes."""

from dataclasses import dataclass
from typing import final

from openbell.engine.vocabulary.events.refusals import Refusal
from openbell.engine.vocabulary.tape.base import Event


@dataclass
class CrossRejected(Event):
    """Every side is refused."""

    refusal: Refusal

    def fingerprint(self) -> int:
        return 5


@final
class QuotesTaken(Event):
    """Comes ahead of whatever the quotes cause. `refused` is by each entry's place in the command."""

    def __init__(self) -> None:
        self.refused: dict[int, Refusal] = {}

    def fingerprint(self) -> int:
        return 6 + len(self.refused)


@dataclass
class QuotesCancelled(Event):
    """A refusal beside a count is of the names that were unknown."""

    count: int
    refusal: Refusal | None = None

    def fingerprint(self) -> int:
        return 7 + self.count


@dataclass
class QuotesPulled(Event):
    """The risk monitor has stopped a firm in a class. Comes ahead of the session's sides that it counts."""

    session: str
    root: str
    count: int
    text: str

    def fingerprint(self) -> int:
        return 8 + self.count
