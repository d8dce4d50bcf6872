"""Random simple and complex flow. OPENBELL_SEEDS=500 runs more of it."""

import os
from collections import Counter

from openbell.engine.core import Engine
from openbell.engine.saved import rows, snapshot
from tests.audit import table
from tests.audit.audit import TradeAudit
from tests.engine.complex.audit import Audit
from tests.engine.complex.flow import Flow
from tests.engine.complex.rig import opening_commands
from tests.support.engine import stored

SEEDS = int(os.environ.get("OPENBELL_SEEDS", "30"))
COMMANDS = 250
CASES = [
    *["COMPLEX", "LEGGED", "COMPLEX_AUCTION", "COMPLEX_CROSS", "CROSS", "COMPLEX_EXPOSURE", "ROUTE_TIMER"],
    *["agency FILLED", "agency CANCELLED", "crossed", "restored in mid-auction", "risk pull"],
    (table.STRATEGY_BOOK, table.TRADE_THROUGH),
]


def plain(value):
    """An event as something that compares by value, compiled or not."""
    if isinstance(value, list):
        return [plain(item) for item in value]
    if value is None or isinstance(value, int | str | bytes | dict):
        return value
    names = [name for name in dir(value) if name[0] != "_" and name != "instructions"]
    return type(value), [plain(item) for name in names if not callable(item := getattr(value, name, None))]


def run(seed):
    """A twin gets each command from its journal row, and is often replaced by its own snapshot."""
    flow, engine, twin = Flow(seed), Engine(), Engine()
    audit, trades, opening = Audit(engine), TradeAudit(), opening_commands(**flow.rules)
    for step in range(COMMANDS):
        command = opening[step] if step < len(opening) else flow.next_command(engine)
        row, now_ns = stored(rows.to_row(command)), flow.parser.now_ns
        events = engine.apply(command, now_ns)
        trades.follow(command, events, now_ns)
        audit.follow(events, now_ns)
        assert plain(twin.apply(rows.from_row(row), now_ns)) == plain(events)
        if step % 20 == 0:
            twin = snapshot.load(stored(snapshot.save(twin)))
            audit.seen["restored in mid-auction"] += any(getattr(m, "auction", None) for m in twin.markets.values())
    assert stored(snapshot.save(twin)) == stored(snapshot.save(engine))
    return audit.seen + trades.seen


def test_random_flow_keeps_the_rules():
    seen = Counter()
    for seed in range(SEEDS):
        try:
            seen += run(seed)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    assert [case for case in CASES if not seen[case]] == []
