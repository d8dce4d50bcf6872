"""The venue either works or ends, whatever becomes of its log and of those who watch it."""

import json
import os
import pty
import resource
import signal
import socket
import subprocess
import sys
import termios
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta

import pytest

from openbell import output
from openbell.journal.segments import list_segments
from openbell.journal.snapshots import list_snapshots
from openbell.venue.process import MAX_HTTP_CONNECTIONS
from tests.gateway.rig import buy
from tests.support.venue import OPENBELL, wait_until
from tests.venue.standby.cluster import spare_port

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full, or another process's limits")

# `openbell`, on a watchdog that ticks quickly, with one of the venue's methods spoiled.
SPOILED = """
import asyncio, runpy, time
from openbell.venue import watchdog, wiring
watchdog.TICK_S = {tick_s}
async def never(_): await asyncio.Event().wait()
{fault}
runpy.run_module("openbell", run_name="__main__")
"""


def start(venue, command=OPENBELL, **streams):
    """Its ports are fixed beforehand, since its log may not be there to name them."""

    def is_ready():
        assert venue.process.poll() is None, venue.log_text()
        with suppress(OSError):
            return venue.http("GET", "/readyz")[0] == 200

    venue.fix_port, venue.http_port = spare_port(), spare_port()
    venue.configure(fix={"listen": f"127.0.0.1:{venue.fix_port}"}, http={"listen": f"127.0.0.1:{venue.http_port}"})
    with (venue.folder / "log").open("w") as log:
        streams = {"stdout": log, "stderr": log} | streams
        venue.process = subprocess.Popen([*command, "serve", "-c", venue.config_path], env=venue.env, **streams)
    wait_until(is_ready, "the venue to start")
    return venue


def spoiled(fault, tick_s=0.1):
    return [sys.executable, "-c", SPOILED.format(fault=fault, tick_s=tick_s)]


def break_the_journal(venue, client):
    size = list_segments(venue.data_dir)[0].path.stat().st_size
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (size, size))
    client.send("D", buy("LOST"))


def closed_pipe(stack):
    reading, writing = os.pipe()
    os.close(reading)
    return writing


def full_disk(stack):
    return os.open("/dev/full", os.O_WRONLY)


def paused_terminal(stack):
    """As Ctrl-S leaves it."""
    screen, terminal = pty.openpty()
    stack.callback(os.close, screen)
    termios.tcflow(terminal, termios.TCOOFF)
    return terminal


@on_linux
@pytest.mark.parametrize("log", [closed_pipe, pytest.param(full_disk, marks=pytest.mark.long), paused_terminal])
def test_a_log_that_cannot_be_written_stops_neither_trading_nor_the_exit(make_venue, log):
    with ExitStack() as stack:
        descriptor = log(stack)
        stack.callback(os.close, descriptor)
        venue = start(make_venue(), stdout=descriptor, stderr=descriptor)
        client = venue.client()
        client.send("D", buy("REFUSED", symbol="NOPE"))
        client.expect("150=8")
        client.order(buy("TAKEN")).check("150=0")
        if log is not paused_terminal:
            wait_until(lambda: venue.metric("openbell_log_lines_lost_total") >= 4, "the lines to be counted")
        break_the_journal(venue, client)
        assert venue.process.wait(30) == 1


@on_linux
@pytest.mark.long
def test_a_log_file_that_cannot_grow_and_descriptors_that_were_closed(make_venue):
    venue = make_venue()
    with (venue.folder / "full").open("a") as log:
        log.truncate(1 << 20)
        start(venue, ["sh", "-c", 'exec "$@" <&- >&-', "sh", *OPENBELL], stderr=log)
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    assert os.path.realpath(f"/proc/{venue.process.pid}/fd/1") == os.devnull
    venue.client().order(buy("TAKEN")).check("150=0")
    assert venue.metric("openbell_log_lines_lost_total") > 0
    venue.stop()


def test_a_reader_that_comes_back_gets_whole_lines_and_the_latest(monkeypatch):
    monkeypatch.setattr(output, "MAX_QUEUED_BYTES", 200_000)
    reading, writing = os.pipe()
    lines, pipe = [b"%0999d\n" % number for number in range(2000)], output.Output(writing)
    for line in lines:
        pipe.write(line)
    with os.fdopen(reading, "rb") as reader:
        read = [reader.readline() for _ in range(len(lines) - pipe.lost_lines)]
    os.close(writing)
    assert pipe.lost_lines > 1000 and read[-50:] == lines[-50:] and set(read) < set(lines)


def test_a_value_that_cannot_be_rendered_does_not_raise():
    script = (
        "import structlog; from openbell.logs import configure_logs; configure_logs()\n"
        "structlog.get_logger().warning('odd', value={(1, 2): 3})"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert result.returncode == 0
    assert json.loads(result.stderr) == {"event": "odd", "level": "warning", "details_lost": "TypeError"}


def test_sighup_is_as_sigterm(make_venue):
    venue = start(make_venue(), ["env", "--default-signal=HUP", *OPENBELL] if sys.platform == "linux" else OPENBELL)
    client = venue.client()
    venue.process.send_signal(signal.SIGHUP)
    client.expect("35=5|58=the venue is shutting down")
    client.send("5")
    assert venue.process.wait(30) == 0
    assert len(list_snapshots(venue.data_dir)) == 1


@pytest.mark.long
def test_nohup_keeps_the_venue_running(make_venue):
    venue = start(make_venue(), ["nohup", *OPENBELL])
    venue.process.send_signal(signal.SIGHUP)
    venue.client().order(buy("TAKEN")).check("150=0")
    assert venue.http("GET", "/readyz")[0] == 200


@on_linux
def test_a_failed_venue_that_cannot_stop_is_unhealthy_and_then_ended(make_venue):
    venue = start(make_venue(), spoiled("wiring.Venue.stop = never", tick_s=0.3))
    client = venue.client()
    for number in range(30):  # so that the log is the smaller file
        client.order(buy(number))
    break_the_journal(venue, client)
    wait_until(lambda: venue.http("GET", "/healthz")[0] == 503, "health to fail")
    assert venue.process.wait(30) == 1
    assert "the journal could not be written" in venue.logs("ending by force")[0]["why"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("limit", "number", "why"),
    [("STOPPING_TICKS", signal.SIGTERM, "told to stop"), ("STALLED_TICKS", 0, "stood still")],
)
def test_a_loop_that_is_stuck_is_ended(make_venue, limit, number, why):
    fault = f"watchdog.{limit} = 20\nwiring.Venue.submit = lambda *_: (print('ASLEEP'), time.sleep(600))"
    venue = start(make_venue(journal={"patience_ms": 1500}), spoiled(fault))
    with socket.create_connection(("127.0.0.1", venue.http_port)) as caller:
        head = f"POST /api/symbols/AAPL/state HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {venue.token}\r\n"
        caller.sendall(head.encode() + b'Content-Length: 18\r\n\r\n{"state":"halted"}')
        wait_until(lambda: "ASLEEP" in venue.log_text(), "the loop to stick")
        venue.process.send_signal(number)
        assert venue.process.wait(30) == 1
    assert why in venue.logs("ending by force")[0]["why"]


@pytest.mark.long
def test_a_timer_that_raises_ends_the_venue(make_venue):
    venue = start(make_venue(), spoiled("wiring.Venue._timer_fired = lambda _: 1 / 0", tick_s=1))
    soon = datetime.now(UTC) + timedelta(seconds=5)
    venue.client().order(f"{buy('BRIEF')}|59=6|126={soon:%Y%m%d-%H:%M:%S}")
    assert venue.process.wait(30) == 1
    assert "a timer or a commit failed: division by zero" in venue.log_text().splitlines()[-1]
    (venue.folder / "log").unlink()  # the error is expected


@on_linux
def test_idle_http_connections_leave_descriptors_for_trading(venue):
    limit = MAX_HTTP_CONNECTIONS + 150
    resource.prlimit(venue.process.pid, resource.RLIMIT_NOFILE, (limit, limit))
    with ExitStack() as stack:
        for _ in range(limit + 50):
            caller = stack.enter_context(socket.create_connection(("127.0.0.1", venue.http_port), 20))
            caller.sendall(b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n")
            assert caller.recv(1000).startswith(b"HTTP/1.1 200")
        venue.client().order(buy("TAKEN")).check("150=0")
