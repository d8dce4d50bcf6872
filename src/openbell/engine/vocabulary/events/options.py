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
    count: int
    refusal: Refusal | None = None

    def fingerprint(self) -> int:
        return 7 + self.count
