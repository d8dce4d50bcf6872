# mypyc: compile
"""Everything about a venue that the journal keeps."""

from typing import Any, Final, final

from mypy_extensions import i64

from openbell.engine.core import Engine
from openbell.engine.saved.rows import from_row
from openbell.engine.vocabulary.commands import BustTrade
from openbell.engine.vocabulary.tape import Event, TapeEvent
from openbell.engine.vocabulary.terms import Feed
from openbell.journal.history_files import HistoryFiles, Past
from openbell.journal.sessions import SessionState
from openbell.journal.trade_index import TradeIndex

_DIGEST_MASK: Final = (1 << 48) - 1


def digest_with(digest: i64, event: Event) -> i64:
    return (digest * 31 + i64(event.fingerprint())) & _DIGEST_MASK


@final
class VenueState:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.sessions: dict[str, SessionState] = {}
        self.feed_sequences = [1 for _ in Feed]
        self.summed_up: list[str] = []  # the stamps of the finished segments that its snapshot stands for
        self.last_exec_id = 0  # of reports other than fills, whose ExecID comes from the trade's
        self.trades = TradeIndex(engine.context.last_trade_id)
        self.files: HistoryFiles | None = None  # if it was recovered from a data folder

    def pasts(self) -> dict[str, Past]:
        """All that grows until a session's numbers are reset, by the name that it is stored under."""
        pasts: dict[str, Past] = {f"sent {key}": session.history for key, session in self.sessions.items()}
        for name, owner in self.engine.orders.owners.items():
            pasts[f"ids {name}"], pasts[f"finished {name}"] = owner.used_ids, owner.finished
        return pasts

    def session(self, key: str) -> SessionState:
        state = self.sessions.get(key)
        if state is None:
            state = self.sessions[key] = SessionState(key)
        return state

    def replay(self, commands: list[Any]) -> int:
        """Apply a batch's commands again, and return the digest of what they cause now."""
        digest, time_ns = 0, 0
        for item in commands:
            if isinstance(item, int):
                time_ns = item
                continue
            command = from_row(item)
            if isinstance(command, BustTrade):
                self.trades.busting.append(command.trade_id)
            for event in self.engine.apply(command, time_ns):
                if not isinstance(event, TapeEvent):
                    digest = digest_with(digest, event)
        return digest
