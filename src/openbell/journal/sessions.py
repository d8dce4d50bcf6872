# mypyc: compile
"""What the journal keeps of each session: its numbers, and where its sent messages are."""

from array import array
from typing import Final, final

RESET_ORDERED: Final = -1  # in place of the day of a session's last logon


@final
class History:
    """Where in the journal a session's sent messages are: each batch's position, and the first number in it."""

    def __init__(self) -> None:
        self.first_seqs = array("q")
        self.positions = array("q")

    def add(self, first_seq: int, position: int) -> None:
        self.first_seqs.append(first_seq)
        self.positions.append(position)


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
