"""What an instruments file holds that is not listed as it stands, for `check` and the log."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

_SHOWN_CHARACTERS = 40


@dataclass(frozen=True, slots=True)
class Note:
    path: Path
    why: str
    text: str
    line: int = 0

    def place(self) -> str:
        """Quoted and escaped, since a file can hold anything."""
        text = self.text[:_SHOWN_CHARACTERS] + "..." * (len(self.text) > _SHOWN_CHARACTERS)
        return f"line {self.line} {text!a}" if self.line else ascii(text)


Report = Callable[[Note], object]


def ignore(note: Note) -> None:
    pass


def describe(notes: Iterable[Note], most: int | None = None) -> list[str]:
    """A line for each file and cause, which names the first `most` places, or all of them."""
    groups: dict[tuple[Path, str], list[Note]] = defaultdict(list)
    for note in notes:
        groups[note.path, note.why].append(note)
    lines = []
    for (path, why), group in groups.items():
        places = [note.place() for note in group[:most]]
        more = f", and {len(group) - len(places)} more" * (len(group) > len(places))
        lines.append(f"{path}: {why}: {', '.join(places)}{more}")
    return lines
