# mypyc: compile
"""What the journal keeps of each session: its numbers, and where its sent messages are."""

from array import array
from typing import Final, final

from openbell.engine.book.archive import Archive, NewBlock

RESET_ORDERED: Final = -1  # in place of the day of a session's last logon


@final
class History:
    """Where in the journal a session's sent messages are: each batch's position, and the first number in it."""

    def __init__(self) -> None:
        self._first_seqs = array("q")
        self._positions = array("q")
        self._added = 0
        self.archive: Archive | None = None
        self.is_partial = False  # whether the archive has some that memory lacks, until a resend first asks

    @property
    def first_seqs(self) -> "array[int]":
        self._complete()
        return self._first_seqs

    @property
    def positions(self) -> "array[int]":
        self._complete()
        return self._positions

    def add(self, first_seq: int, position: int) -> None:
        self._first_seqs.append(first_seq)
        self._positions.append(position)
        self._added += 1

    def load(self, first_seqs: list[int], positions: list[int]) -> None:
        self._first_seqs, self._positions, self._added = array("q", first_seqs), array("q", positions), len(positions)

    def mark(self) -> int:
        return self._added

    def blocks_since(self, mark: int) -> list[NewBlock]:
        first = len(self._positions) - (self._added - mark)
        return [(b"", b"", [self._first_seqs[first:].tobytes() + self._positions[first:].tobytes()])]

    def _complete(self) -> None:
        if self.is_partial and self.archive is not None:
            first_seqs, positions = array("q"), array("q")
            for block in range(len(self.archive.bounds())):
                data = self.archive.read(block, 0)
                first_seqs.frombytes(data[: len(data) // 2])
                positions.frombytes(data[len(data) // 2 :])
            self._first_seqs, self._positions = first_seqs + self._first_seqs, positions + self._positions
            self.is_partial = False


@final
class SessionState:
    """The part of a session that outlives its connections and the process."""

    def __init__(self, key: str) -> None:
        self.key = key
        self.begin_string = b"FIX.4.2"
        self.next_in = 1
        self.next_out = 1
        self.resets = 0
        self.waiting_from = 0  # the first message written since the client left, or zero
        self.day = 0  # the trading day of its last logon
        self.history = History()
