"""Driving a cancel of very many orders. The loop reads the sockets between one turn and the next."""

import asyncio
import time

from openbell.clock import read_clock
from openbell.engine.vocabulary.commands import ReportCancels
from openbell.gateway.session.session import Session
from openbell.gateway.transport.connection import Connection
from openbell.venue.sequencer import Sequencer

# An owner that reads more slowly than we write would be cut off, so a turn waits for it, but only so long.
LONGEST_WAIT_S = 0.25
_POLL_S = 0.002


class CancelTurns:
    def __init__(self, sequencer: Sequencer, sessions: dict[str, Session]) -> None:
        self._sequencer = sequencer
        self._sessions = sessions
        self._is_due = False

    def schedule(self) -> None:
        if not self._is_due:
            self._is_due = True
            asyncio.get_running_loop().call_soon(self._take_turn, time.monotonic() + LONGEST_WAIT_S)

    def _take_turn(self, latest_s: float) -> None:
        if self._owner_is_behind() and time.monotonic() < latest_s:
            asyncio.get_running_loop().call_later(_POLL_S, self._take_turn, latest_s)
            return
        self._is_due = False
        read_clock(self._sequencer.clock)
        self._sequencer.submit(ReportCancels())

    def _owner_is_behind(self) -> bool:
        waiting = self._sequencer.engine.context.cancelling
        session = self._sessions.get(waiting[0].owner.session) if waiting else None
        link = session and session.outbox.link
        return isinstance(link, Connection) and not link.writer.is_writable()
