"""How a case ends."""

from dataclasses import dataclass, field
from typing import Literal

from openbell.certify.transcript import Entry

Verdict = Literal["pass", "fail", "warn", "skipped"]
VERDICTS: tuple[Verdict, ...] = ("pass", "fail", "warn", "skipped")


class Failed(Exception):
    """The text says what came, and completes the sentence "Expected ...; "."""


class Absent(Failed):
    """No client logged on, so the cases that remain cannot run either."""


class Doubtful(Failed):
    """The client may not be to blame. The case is played once more, and fails if that ends this way too."""


class Skipped(Exception):
    """The client, or its FIX version, gave the case nothing to grade."""


@dataclass(frozen=True)
class Result:
    id: str
    title: str
    group: str
    verdict: Verdict
    summary: str
    seconds: float = 0
    messages: list[Entry] = field(default_factory=list)
    output: str = ""  # the end of what a started command printed
