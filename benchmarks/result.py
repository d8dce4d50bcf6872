"""What a part reports."""

from collections.abc import Sequence
from dataclasses import dataclass, field

Row = dict[str, str | float]


class WrongAnswer(Exception):
    """What was timed did not do the work, so there is no figure."""


@dataclass
class Result:
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    missed: list[str] = field(default_factory=list)

    def target(self, met: bool, wanted: str) -> None:
        if not met:
            self.missed.append(wanted)

    def markdown(self) -> str:
        header = list(self.rows[0])
        lines = [header, ["---"] * len(header), *([_cell(row[key]) for key in header] for row in self.rows)]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n\n".join([table, *self.notes, *(f"MISSED: {wanted}" for wanted in self.missed)])


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:,.0f}" if isinstance(value, int) or value >= 10 else f"{value:.1f}"


def percentile(samples: Sequence[float], percent: float) -> float:
    return sorted(samples)[min(int(len(samples) * percent / 100), len(samples) - 1)]


def expect(what: str, got: object, wanted: object) -> None:
    if got != wanted:
        raise WrongAnswer(f"{what}: got {got}, wanted {wanted}")
