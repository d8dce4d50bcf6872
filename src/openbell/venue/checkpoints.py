"""When a running venue writes a snapshot."""

import time

from openbell.config.journal import JournalConfig
from openbell.journal.interface import Journal
from openbell.journal.retention import STEPS, Retention
from openbell.journal.snapshots import BackgroundSnapshots
from openbell.venue.sequencer import Sequencer


def retention_of(config: JournalConfig) -> Retention:
    return Retention() if config.urls() else Retention(config.retain_mb * 10**6, config.retain_days * 86_400)


class Checkpoints:
    def __init__(
        self,
        sequencer: Sequencer,
        journal: Journal,
        snapshots: BackgroundSnapshots,
        config: JournalConfig,
        replayed: int,
    ) -> None:
        """`replayed` is how many commands the last snapshot lacks."""
        self._sequencer = sequencer
        self._journal = journal
        self._snapshots = snapshots
        self._every = config.snapshot_every
        self._retention = retention_of(config)
        # Under retention, a venue that is often killed must still come to its snapshots.
        self._due_at = 0 if self._retention and replayed else self._every - replayed
        self._last_position, self._last_s = journal.end, time.monotonic()

    def write_if_due(self) -> None:
        sequencer, journal, retention = self._sequencer, self._journal, self._retention
        if self._snapshots.is_running():
            return
        # Only segments that are finished, and that the snapshots have passed, can be removed.
        has_grown = 0 < retention.most_bytes < (journal.end - self._last_position) * STEPS
        has_aged = 0 < retention.most_seconds < (time.monotonic() - self._last_s) * STEPS
        if not (has_grown or has_aged or sequencer.counters.commands >= self._due_at):
            return
        sequencer.commit()
        if sequencer.closed:
            return
        if retention.most_seconds and journal.end != self._last_position:
            try:
                journal.roll()
            except OSError:
                sequencer.close()
                raise
        sequencer.state.trades.forget_before(journal.first_kept())
        self._snapshots.start(sequencer.state, journal.end)
        self._due_at = sequencer.counters.commands + self._every
        self._last_position, self._last_s = journal.end, time.monotonic()

    def write_soon(self) -> None:
        self._due_at = 0
