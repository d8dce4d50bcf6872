"""Real engines get the verdicts that the docs give."""

import importlib.util
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from openbell.certify.cases.catalogue import CASES, named
from openbell.certify.command import Process
from openbell.certify.connector import Connector
from openbell.certify.line import Listener
from openbell.certify.runner import run
from tests.certify.rig import TIMEOUT_S, play
from tests.support.standard import needs_quickfix

ROOT = Path(__file__).parents[2]
ENGINES = Path(__file__).parent / "engines"
PAGE = (ROOT / "docs/certify.md").read_text("utf-8")
SESSION = named("session")
VERSIONS = ["FIX.4.0", "FIX.4.1", "FIX.4.2", "FIX.4.3", "FIX.4.4", "FIXT.1.1"]


@pytest.fixture(autouse=True)
def at_root(monkeypatch):
    monkeypatch.chdir(ROOT)


def documented(engine):
    section = PAGE.split(f"### {engine}\n")[1].split("\n#")[0]
    rows = re.findall(r"^\| (.*) \| (warn|fail) \|", section, re.M)
    return {case_id: verdict for ids, verdict in rows for case_id in ids.split(", ")}


def not_passed(results):
    return {result.id: result.verdict for result in results if result.verdict != "pass"}


def python(name):
    return [sys.executable, "-m", f"tests.certify.engines.{name}_client"]


def started(program, case_id, host, port, version="FIX.4.4"):
    interval = "4" if case_id in ("4a", "6", "16") else "30"  # asyncfix reconnects after 1.5 of them
    return Process([*program, "{host}", "{port}", "A", "B", version, interval], case_id, host, port)


@pytest.mark.parametrize("engine", ["QuickFIX", "jspurefix", "asyncfix"])
def test_the_totals_in_the_docs_add_up(engine):
    verdicts = list(documented(engine).values())
    totals = f"| {len(SESSION) - len(verdicts)} | {verdicts.count('warn')} | {verdicts.count('fail')} |"
    assert re.search(rf"^\| {engine} [^|]*{re.escape(totals)}$", PAGE, re.M)


def test_every_case_is_in_the_docs():
    listed = re.findall(r"^\| ([^|]+) \|", PAGE.split("## Session cases")[1].split("## Reports")[0], re.M)
    assert {case.id for case in CASES} <= {name for row in listed for name in row.split(", ")}


def afresh(program, cases):
    def one(case):
        return play([case], partial(started, program))[0]

    with ThreadPoolExecutor(8) as pool:
        return list(pool.map(one, sorted(cases, key=lambda case: not case.slow)))


@pytest.mark.long
@needs_quickfix
@pytest.mark.timeout(240)
def test_quickfix_takes_every_sound_message_in_every_version():
    """Each process reconnects, as when there is no command. That takes it a second, so a version has two."""
    quick = [case for case in CASES if not case.slow]

    def one(version, cases):
        with closing(Listener("127.0.0.1", 0)) as listener:
            client = started(python("quickfix"), "", listener.host, listener.port, version)
            try:
                connector = Connector(listener, None, TIMEOUT_S, 30, lambda _: None)
                return not_passed(run(cases, connector))
            finally:
                client.stop()

    with ThreadPoolExecutor(2 * len(VERSIONS) + 1) as pool:
        slow = pool.submit(afresh, python("quickfix"), named("slow"))
        halves = {version: [pool.submit(one, version, quick[at::2]) for at in (0, 1)] for version in VERSIONS}
    results = {version: first.result() | second.result() for version, (first, second) in halves.items()}
    latest = documented("QuickFIX")
    uncoded = {case_id: verdict for case_id, verdict in latest.items() if case_id != "14j"}  # 373=15 came with 4.3
    oldest = {**uncoded, "restate": "skipped"}
    assert results == dict(zip(VERSIONS, [oldest, oldest, uncoded, latest, latest, latest], strict=True))
    assert not_passed(slow.result()) == {}


@pytest.mark.long
@pytest.mark.skipif(not importlib.util.find_spec("asyncfix"), reason="asyncfix is not installed")
def test_asyncfix():
    assert not_passed(afresh(python("asyncfix"), SESSION)) == documented("asyncfix")


@pytest.mark.long
@pytest.mark.timeout(240)
def test_jspurefix():
    find = ["node", "-e", "require.resolve('jspurefix')"]
    if not shutil.which("node") or subprocess.run(find, cwd=ENGINES, capture_output=True).returncode:
        pytest.skip("jspurefix is not installed: run `npm install` in tests/certify/engines")
    assert not_passed(afresh(["node", str(ENGINES / "jspurefix_client.js")], SESSION)) == documented("jspurefix")
