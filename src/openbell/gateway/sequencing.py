# mypyc: compile
"""All that the gateway and the sequencer know of each other. There is no FIX in it.

Two of these are base classes and not protocols, so that mypyc makes their calls native.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Protocol

from openbell.engine.vocabulary.commands import Command
from openbell.engine.vocabulary.tape import Event
from openbell.journal.sessions import SessionState
from openbell.journal.state import VenueState
from openbell.wall_clock import WallClock


class SessionOutput:
    """What one session has to say in a batch."""

    def __init__(self, state: SessionState) -> None:
        self.state = state

    @abstractmethod
    def take_written(self) -> tuple[int, bytes]:
        """The number of the batch's first message, and the messages, for the journal."""

    @abstractmethod
    def release(self) -> None:
        """The journal has them, so they may be sent."""


class Sequencing:
    """The sequencer, as the gateway sees it."""

    def __init__(self, state: VenueState, clock: WallClock) -> None:
        self.state = state
        self.engine = state.engine
        self.clock = clock

    @abstractmethod
    def now_ns(self) -> int:
        """Venue time."""

    @abstractmethod
    def submit(self, command: Command) -> None:
        """Apply a command. Its events have been delivered when this returns."""

    @abstractmethod
    def why_quarantined(self, command: Command) -> str:
        """Empty, unless this very command has made the venue fail, or others in its instrument have."""

    @abstractmethod
    def touch(self, output: SessionOutput) -> None:
        """The session has something for the next batch."""

    @abstractmethod
    def commit(self) -> None:
        """Journal and release the batch now."""

    @abstractmethod
    def commit_after(self, take: Callable[[bytes], None], data: bytes) -> None:
        """Have some input taken, and commit what it causes at once."""

    @abstractmethod
    def read_batch(self, position: int) -> bytes:
        """The journal's record at a position."""

    @abstractmethod
    def batches_about(self, trade_id: int, reach: int = 0) -> Callable[[], Iterator[bytes]]:
        """The journal's records that have a trade's reports, among others."""


class EventHandler(Protocol):
    """The gateway, as the sequencer sees it."""

    def deliver(self, events: list[Event], time_ns: int) -> None:
        """Write the reports for one command's events."""

    def before_commit(self) -> None:
        """A last chance to write to the batch."""
