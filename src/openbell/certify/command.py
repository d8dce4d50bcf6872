"""Starts the user's client for a case, and ends it with its children."""

import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from openbell.certify.transcript import printable

OUTPUT_BYTES = 4000
TERM_GRACE_S = 0.5  # between SIGTERM and SIGKILL. It is paid once a case by a client that ignores the first
VARIABLES = {
    "host": "OPENBELL_FIX_HOST",
    "port": "OPENBELL_FIX_PORT",
    "case": "OPENBELL_CASE",
    "store": "OPENBELL_STORE",
}


class CannotStart(Exception):
    pass


class Started(Protocol):
    def gone(self) -> str:
        """Why the client will never connect, or nothing while it still may."""

    def stop(self) -> str:
        """Returns the end of what it printed."""


class Process:
    def __init__(self, command: Sequence[str], case_id: str, host: str, port: int) -> None:
        self._store = tempfile.TemporaryDirectory(prefix="openbell-certify-", ignore_cleanup_errors=True)
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        values = {"host": host, "port": str(port), "case": case_id, "store": self._store.name}
        for name, value in values.items():
            command = [word.replace(f"{{{name}}}", value) for word in command]
        try:
            self._process = subprocess.Popen(
                command,
                env=os.environ | {VARIABLES[name]: value for name, value in values.items()},
                stdin=subprocess.PIPE,  # held open, since many sample clients run until their input ends
                stdout=self._output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        except OSError as error:
            self._output.close()
            self._store.cleanup()
            raise CannotStart(f"cannot start {command[0]}: {error.strerror}") from None
        self._printed: str | None = None
        self._stopping = threading.Lock()

    def gone(self) -> str:
        status = self._process.poll()
        if status is None or (status == 0 and _signal_group(self._process.pid, 0)):  # a script may leave it running
            return ""
        return (
            f"the command was ended by signal {-status}" if status < 0 else f"the command exited with status {status}"
        )

    def stop(self) -> str:
        with self._stopping:
            if self._printed is None:
                self._printed = self._end()
            return self._printed

    def _end(self) -> str:
        groups = _groups_under(self._process.pid)
        for group in groups:
            _signal_group(group, signal.SIGTERM)
        deadline = time.monotonic() + TERM_GRACE_S
        while self._process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.005)
        for group in groups:
            _signal_group(group, signal.SIGKILL)
        self._process.communicate()
        self._store.cleanup()
        with self._output as output:
            output.seek(max(0, output.seek(0, os.SEEK_END) - OUTPUT_BYTES))
            return "\n".join(printable(line) for line in output.read().decode(errors="replace").splitlines())


class Launcher:
    """Starts the command for the threads that play cases, and lets the main thread end every copy at any moment."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._started: list[Process] = []
        self._is_closed = False
        self._lock = threading.Lock()

    def start(self, case_id: str, host: str, port: int) -> Process:
        with self._lock:
            if self._is_closed:
                raise CannotStart("the run has ended")
            self._started.append(Process(self._command, case_id, host, port))
            return self._started[-1]

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        for process in self._started:
            process.stop()


def _signal_group(group: int, signal_number: int) -> bool:
    try:
        os.killpg(group, signal_number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def _groups_under(leader: int) -> set[int]:
    """The leader's process group and, where there is a /proc, those that its descendants have made."""
    processes = {}
    for path in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            parent, group, session = map(int, (path / "stat").read_bytes().rpartition(b")")[2].split()[1:4])
            processes[int(path.name)] = (parent, group, session)
    family = {pid for pid, (_, _, session) in processes.items() if session == leader}
    while more := {pid for pid, (parent, _, _) in processes.items() if parent in family} - family:
        family |= more
    return {leader} | {processes[pid][1] for pid in family}
