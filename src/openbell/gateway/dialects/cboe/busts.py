"""Finding the reports that a bust undoes. A TradeCancelCorrect quotes their IDs and times, which the engine forgets."""

from openbell.engine.vocabulary.events import Reported
from openbell.gateway.dialects.cboe.ids import EXEC_ID_LENGTH, spell_id
from openbell.gateway.dialects.cboe.journaled import Execution, Fields, executions_in
from openbell.gateway.sequencing import Sequencing
from openbell.journal.batch import decode_batch
from openbell.journal.segments import JournalError


class Originals:
    def __init__(self, sequencer: Sequencing) -> None:
        self._sequencer = sequencer
        self._found: list[Execution] = []  # kept for a package's legs, which follow it

    def of(self, session: str, bust: Reported) -> list[Fields]:
        if bust.leg < 0:
            self._found = self._search(session, bust.trade_id)
        for execution in self._found:
            if execution.order_id() == bust.order_id:
                legs = bust.terms.instructions.leg_symbols or []
                return [execution.report] if bust.leg < 0 else execution.legs.get(legs[bust.leg], [])
        return []

    def _search(self, session: str, trade_id: int) -> list[Execution]:
        if trade_id < self._sequencer.state.trades.known_from:  # a script's number; the whole journal would be read
            return []
        mark = b"\x0117=" + spell_id(trade_id, EXEC_ID_LENGTH)
        try:
            payloads = [payload for payload in self._sequencer.batches_about(trade_id)() if mark in payload]
        except (JournalError, OSError):
            return []
        sent = [entry.sent for payload in payloads for entry in decode_batch(payload).sessions if entry.key == session]
        return [found for one in sent for found in executions_in(one) if found.trade_id() == trade_id]
