"""`openbell certify` as a user runs it: its arguments, the client's process, and the reports."""

import json
import signal
import socket
import subprocess
import sys
import threading
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

from openbell.certify import command, reports
from openbell.certify.cases.catalogue import named
from openbell.client.message import encode_fields, frame
from tests.certify.reference import Reference
from tests.certify.rig import grade, play
from tests.support.venue import OPENBELL, wait_until

ROOT = Path(__file__).parents[2]
CERTIFY = ["certify", "--listen", "127.0.0.1:0"]
CLIENT = [sys.executable, "-m", "tests.certify.reference", "{host}", "{port}"]
MARKUP = '<img src=x></code>&"\x1b[31m\x00'


@pytest.fixture(autouse=True)
def at_root(monkeypatch):
    monkeypatch.chdir(ROOT)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_the_reports_and_the_exit_status(run, tmp_path):
    as_json, junit, html = (tmp_path / "new" / name for name in ("r.json", "r.xml", "r.html"))
    files = ["--json", as_json, "--junit", junit, "--html", html]
    result = run(*CERTIFY, "--cases", "13B, 2b", *files, "--", *CLIENT, "does not answer a Logout", status=1)
    assert "[2/2] fail    13b  A Logout. Expected a Logout in answer; the client disconnected." in result.stdout
    report = json.loads(as_json.read_text())
    assert [(case["id"], case["verdict"]) for case in report["cases"]] == [("2b", "pass"), ("13b", "fail")]
    assert report["client"] == "FIX.4.4 FIRM to VENUE"
    (request,) = [message for message in report["cases"][0]["messages"] if message["name"] == "ResendRequest"]
    assert {"tag": "7", "name": "BeginSeqNo", "value": "3"} in request["fields"]
    suite = ElementTree.parse(junit).find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    assert [case.get("name") for case in suite if case.find("failure") is not None] == ["13b A Logout"]
    for path in (as_json, junit, html):
        assert "554=***" in path.read_text() and "hunter2" not in path.read_text()


def test_the_command_is_told_where_to_connect_and_ends_with_its_children(run, tmp_path):
    script = f"""
        trap '' TERM
        sleep 100 & echo $! >> {tmp_path}/pids
        setsid sleep 100 & echo $! >> {tmp_path}/pids
        echo "$OPENBELL_CASE {{case}} $(ls $OPENBELL_STORE)" >> {tmp_path}/cases; touch {{store}}/numbers
        {sys.executable} -m tests.certify.reference $OPENBELL_FIX_HOST $OPENBELL_FIX_PORT
    """
    run(*CERTIFY, "--cases", "4b,7", "--", "sh", "-c", script)
    assert (tmp_path / "cases").read_text() == "4b 4b \n7 7 \n"
    pids = (tmp_path / "pids").read_text().split()
    assert len(pids) == 4
    wait_until(lambda: not any(map(is_running, pids)), "the children to end")


def test_jobs_run_at_once_and_are_reported_in_order(run, tmp_path):
    first_waits_for_the_last = f"[ {{case}} != 2b ] || until [ -e {tmp_path}/13b ]; do sleep 0.05; done"
    script = f"touch {tmp_path}/{{case}}; {first_waits_for_the_last}; exec {' '.join(CLIENT)}"
    run(*CERTIFY, "--jobs", "2", "--cases", "2b,4b,13b", "--json", tmp_path / "r.json", "--", "sh", "-c", script)
    cases = json.loads((tmp_path / "r.json").read_text())["cases"]
    assert [(case["id"], case["verdict"]) for case in cases] == [("2b", "pass"), ("4b", "pass"), ("13b", "pass")]


def test_a_command_that_exits_fails_at_once_with_its_output(run):
    result = run(*CERTIFY, "--", "sh", "-c", "echo no such setting; exit 3", status=1)
    assert "Expected a Logon; the command exited with status 3.\n        no such setting" in result.stdout
    assert "0 pass, 1 fail, 0 warn, 64 skipped" in result.stdout


def test_a_signal_ends_the_client_and_keeps_the_results_so_far(tmp_path):
    pid = tmp_path / "pid"
    script = f"[ {{case}} = 4b ] && exec {' '.join(CLIENT)}; echo $$ > {pid}; exec sleep 100"
    words = [*OPENBELL, *CERTIFY, "--cases", "4b,7", "--json", tmp_path / "r.json", "--", "sh", "-c", script]
    with subprocess.Popen(words) as process:
        wait_until(lambda: pid.exists() and pid.read_text(), "the second start")
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 130 and not is_running(int(pid.read_text()))
    assert [case["verdict"] for case in json.loads((tmp_path / "r.json").read_text())["cases"]] == ["pass", "skipped"]


@pytest.mark.parametrize("moment", ["start", "end"])
def test_signals_while_the_client_is_started_or_ended_do_not_leave_it_running(run, monkeypatch, moment):
    started, popen, groups_under = [], subprocess.Popen, command._groups_under

    def interrupt():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)

    def start(*arguments, **options):
        started.append(popen(*arguments, **options))
        if moment == "start":
            interrupt()
        return started[-1]

    def look(leader):
        interrupt()
        return groups_under(leader)

    monkeypatch.setattr(subprocess, "Popen", start)
    monkeypatch.setattr(command, "_groups_under", look)
    run(*CERTIFY, "--connect-timeout", "0.01", "--", "sleep", "20", status=130)
    assert [process.returncode for process in started] == [-signal.SIGTERM]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--cases", "2b,99z"], "there is no case '99z'"),
        (["--cases", "4a", "--skip", "slow"], "no case to run"),
        (["--listen", "9878"], "is not HOST:PORT"),
        (["--listen", "127.0.0.1:70000"], "is not HOST:PORT"),
        (["--timeout", "nan"], "--timeout: nan"),
        (["--jobs", "0"], "--jobs: 0 is not from 1 to 32"),
        (["--jobs", "2"], "--jobs needs a command"),
        (["--jobs", "2", "--listen", "127.0.0.1:9878", "--", "true"], "and --listen HOST:0"),
        (["--json", "."], "cannot write .: Is a directory"),
        (["--json", "same", "--html", "./same"], "a file each"),
        (["--", "./no-such-client"], "cannot start ./no-such-client: No such file"),
    ],
)
def test_bad_arguments(run, arguments, cause):
    assert cause in run(*CERTIFY, *arguments, status=2).stderr


def test_a_port_in_use(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in run("certify", "--listen", f"127.0.0.1:{taken.getsockname()[1]}", status=2).stderr


def test_choosing_cases(run):
    listed = run("certify", "--list", "--cases", "1,4,d1", "--skip", "slow").stdout
    assert [line.split()[0] for line in listed.splitlines()] == ["1Bc", "1Bd", "1Be", "4b", "D1"]


class Sender:
    """Sends its bytes and nothing else."""

    def __init__(self, data, host, port):
        self.sock = socket.create_connection((host, port))
        self.sock.sendall(data)

    def gone(self):
        return "it has finished"

    def stop(self):
        self.sock.close()
        return ""


def logon(version="FIX.4.4", fields="35=A|34=1|49=A|56=B|108=30"):
    return frame(version, encode_fields(fields))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", "not valid FIX (it cannot be parsed)"),
        (logon()[:-4] + b"999\x01", "wrong CheckSum(10)"),
        (logon()[:-9], "never ended"),
        (logon("FIX.9.9"), "FIX.9.9, is none of"),
        (logon(fields="35=0|34=1"), "began with a Heartbeat"),
        (logon(fields="35=A|34=1|49=A|56=B"), "no tag 108"),
        (logon(fields="35=A|34=x"), "no MsgSeqNum(34)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_first_message_that_is_no_logon_is_named(data, cause):
    first, second = play(named("2b,4b"), lambda _, host, port: Sender(data, host, port))
    assert (first.verdict, second.verdict) == ("fail", "skipped") and cause in first.summary


def test_connections_that_say_nothing_are_passed_over():
    class AfterChecks(Reference):
        def converse(self):
            self.sock, silent = socket.create_connection(self.address), self.sock
            with self.sock, silent:
                super().converse()

        def start(self):
            socket.create_connection(self.address).close()
            return super().start()

    assert grade("4b", AfterChecks)[0].verdict == "pass"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_the_clients_text_stays_text():
    class Rude(Reference):
        def log_out(self, _):
            self.send(MARKUP, {58: MARKUP})
            super().log_out(MARKUP)

    results = grade("2c", Rude, sender=MARKUP)
    shown = MARKUP.replace("\x1b", "\\x1b").replace("\x00", "\\x00")
    run = reports.Run("1", "2026-01-01T00:00:00", shown, 1, results)
    page = Page(reports.as_html(run))
    assert f"a Logout (58={shown})" in page.text and f"|49={shown}|" in page.text
    assert page.tags.isdisjoint({"img", "script", "link"}) and page.attributes.isdisjoint({"src", "href"})
    assert shown in ElementTree.fromstring(reports.as_junit(run)).findtext(".//system-out")
