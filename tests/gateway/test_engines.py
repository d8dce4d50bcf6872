"""Engines that are not QuickFIX trade with the dictionaries that `init` writes.

Each program in engines/ takes a port, a SenderCompID, a version, a dictionary and a folder for its store. It sends
each line of its input, [MsgType, fields by name], prints what it receives, and leaves at the end of its input.
"""

import importlib.util
import json
import os
import queue
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.gateway.rig import sell
from tests.support.venue import wait_until

pytestmark = pytest.mark.long

PROGRAMS = Path(__file__).parent / "engines"
NODE_MODULES = Path(__file__).parents[1] / "certify" / "engines" / "node_modules"
ENVIRONMENT = {"NODE_PATH": str(NODE_MODULES)} | os.environ
CASES = [
    ("jspurefix", "FIX.4.2"),
    ("jspurefix", "FIX.4.4"),
    ("jspurefix", "FIX.5.0SP2"),
    ("asyncfix", "FIX.4.4"),
    ("jetblack", "FIX.4.2"),
    ("jetblack", "FIX.4.4"),
]
NAMES = dict(zip(CASES, "ABCDEF", strict=True))  # each case's session, and its stock
TABLES = {
    "session": [{"comp_id": name} for name in [*NAMES.values(), "OTHER"]],
    "equity": [{"symbol": name} for name in NAMES.values()],
}


def command_of(engine):
    if engine != "jspurefix":
        if not importlib.util.find_spec("jetblack_fixengine" if engine == "jetblack" else engine):
            pytest.skip(f"{engine} is not installed")
        return [sys.executable, PROGRAMS / f"{engine}_trader.py"]
    if not shutil.which("node") or not Path(ENVIRONMENT["NODE_PATH"], engine).exists():
        pytest.skip("jspurefix is not installed: `make test-long` does that, given npm")
    return ["node", PROGRAMS / "jspurefix_trader.js"]


class Trader:
    def __init__(self, process):
        self._process, self._lines = process, queue.Queue()
        threading.Thread(target=lambda: [*map(self._lines.put, process.stdout)], daemon=True).start()

    def send(self, msg_type, **fields):
        print(json.dumps([msg_type, fields]), file=self._process.stdin, flush=True)

    def expect(self, **wanted):
        message = json.loads(self._lines.get(timeout=30))
        assert {name: str(message.get(name)) for name in wanted} == wanted, message


@pytest.fixture
def connect(shared_venue, tmp_path, run, engine, version):
    name, command = NAMES[engine, version], command_of(engine)
    run("init", tmp_path)
    command += [str(shared_venue.fix_port), name, version, tmp_path / f"{version.replace('.', '')}.xml", tmp_path]

    def is_away():
        return not any(
            one["logged_on"] for one in shared_venue.get("/api/sessions")["sessions"] if one["comp_id"] == name
        )

    @contextmanager
    def connect():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=ENVIRONMENT, **pipes) as process:
            try:
                trader = Trader(process)
                trader.expect(MsgType="LOGON" if engine == "jetblack" else "A")
                yield trader
                process.stdin.close()
                process.wait(30)
            finally:
                process.kill()
        wait_until(is_away, "the session to end")

    return connect


@pytest.mark.parametrize(("engine", "version"), CASES)
def test_trade_replace_recover_and_cancel(shared_venue, connect, engine, version):
    name, other = NAMES[engine, version], shared_venue.client("OTHER")
    stock, limit = {"Symbol": name, "Side": "1"}, {"OrdType": "2", "OrderQty": "100"}
    new, cancelled = ("NEW", "CANCELED") if engine == "jetblack" else ("0", "4")

    def fill(quantity):
        other.order(sell(f"S{quantity}", quantity, symbol=name))
        other.expect("39=2")

    def cancel(trader):
        trader.send("F", ClOrdID="C", OrigClOrdID="B", **stock)
        trader.expect(ClOrdID="C", OrdStatus=cancelled)

    with connect() as trader:
        trader.send("D", ClOrdID="A", Price="10", **stock, **limit)
        trader.expect(ClOrdID="A", ExecType=new)
        fill(40)
        trader.expect(ClOrdID="A", CumQty="40")
        trader.send("G", ClOrdID="B", OrigClOrdID="A", Price="10.01", **stock, **limit)
        trader.expect(ClOrdID="B", Price="10.01", LeavesQty="60")
        if engine == "jetblack":  # it does not look for gaps, so it would never ask for a missed fill
            cancel(trader)
    if engine != "jetblack":
        fill(25)
        with connect() as trader:
            trader.expect(ClOrdID="B", CumQty="65", PossDupFlag="Y")
            cancel(trader)
    other.log_out()
    [view] = [one for one in shared_venue.get("/api/sessions")["sessions"] if one["comp_id"] == name]
    assert view["last_refused"] == {}
