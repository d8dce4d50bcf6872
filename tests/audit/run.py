"""Giving the audit an engine's commands and events: from a rig, from the flow, or from a journal."""

from openbell.engine.core import Engine
from openbell.engine.lifecycle.editions import FIRST_EDITION, LATEST_EDITION
from openbell.engine.saved import rows, snapshot
from openbell.engine.vocabulary import commands as cmd
from openbell.journal.batch import decode_batch, decode_commands
from openbell.journal.segments import Scan
from tests.audit.audit import TradeAudit
from tests.audit.flow import RESTART
from tests.audit.stock_day_flow import flow_of
from tests.support.engine import Rig, stored

STEPS = 400


class AuditedRig(Rig):
    def __init__(self, **options):
        self.trades = TradeAudit()
        super().__init__(**options)

    def send(self, command):
        command = self.parse(command) if isinstance(command, str) else command
        lines = super().send(command)
        self.trades.follow(command, self.events, self.now_ns)
        return lines


def play(seed, edition=LATEST_EDITION, steps=STEPS):
    """Each command of a seed's flow, with its events and its time. Timers fire as the sequencer has them do."""
    flow, engine = flow_of(seed), Engine(edition)
    for step in range(steps):
        for command in flow.next_commands() if step else flow.scene():
            if command is RESTART:
                engine = snapshot.load(stored(snapshot.save(engine)))
                continue
            while 0 < (due_ns := engine.next_deadline_ns()) <= flow.now_ns:
                yield _apply(engine, flow, cmd.Tick(), due_ns)
            yield _apply(engine, flow, command, flow.now_ns)
            flow.now_ns = getattr(command, "until_ns", flow.now_ns)


def _apply(engine, flow, command, now_ns):
    events = engine.apply(rows.from_row(stored(rows.to_row(command))), now_ns)
    flow.hear(events)
    return command, events, now_ns


def replay(folder):
    """The same from a whole journal."""
    engine, now_ns = Engine(FIRST_EDITION), 0
    for _, payload in Scan(folder).records():
        for item in decode_commands(decode_batch(payload).commands):
            if isinstance(item, int):
                now_ns = item
            else:
                yield rows.from_row(item), engine.apply(rows.from_row(item), now_ns), now_ns


def audited(steps, on_breach=None):
    """Returns what the audit saw."""
    audit = TradeAudit(on_breach)
    for number, step in enumerate(steps):
        try:
            audit.follow(*step)
        except Exception as error:
            error.add_note(f"at command {number}, a {type(step[0]).__name__}")
            raise
    return audit.seen
