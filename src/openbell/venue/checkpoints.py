"""When a running venue writes a snapshot."""

from openbell.journal.interface import Journal
from openbell.journal.snapshots import BackgroundSnapshots
from openbell.venue.sequencer import Sequencer


class Checkpoints:
    def __init__(
        self, sequencer: Sequencer, journal: Journal, snapshots: BackgroundSnapshots, every: int, replayed: int
    ) -> None:
        """`every` is how many commands lie between snapshots, and `replayed` how many the last one lacks."""
        self._sequencer = sequencer
        self._journal = journal
        self._snapshots = snapshots
        self._every = every
        self._due_at = every - replayed

    def write_if_due(self) -> None:
        sequencer = self._sequencer
        if not self._snapshots.is_running() and sequencer.counters.commands >= self._due_at:
            sequencer.commit()
            if not sequencer.closed:
                self._snapshots.start(sequencer.state, self._journal.end)
                self._due_at = sequencer.counters.commands + self._every

    def write_soon(self) -> None:
        self._due_at = 0
