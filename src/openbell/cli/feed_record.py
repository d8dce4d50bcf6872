"""The work of `openbell feed record`: a capture, and the venue's own books at its two ends."""

import json
import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from openbell.cli.errors import FAILED, fail, note
from openbell.marketdata.net import open_receiver
from openbell.marketdata.pitch.recorder import Heard, Recorder

LOOK_S = 0.05
TAIL_S = 3.0  # how long the last packets are waited for; a heartbeat comes within a second

Books = dict[str, Any]


def record(
    path: Path, addresses: list[str], interface: str, unit: int, ask: Callable[[], Books] | None, seconds: float | None
) -> None:
    """`ask` gets the venue's books. Without it there is only the capture."""
    books_path = path.with_name(path.name + ".json")
    with ExitStack() as stack:
        sockets = [stack.enter_context(_join(address, interface)) for address in addresses]
        start = ask() if ask else {}  # after joining, so that nothing falls between the book and the capture
        stopped = stack.enter_context(_interruption())
        try:
            with path.open("wb") as file, closing(Recorder(file, sockets, start.get("unit", unit))) as recorder:
                books_path.unlink(missing_ok=True)  # an earlier recording's would not match
                note(f"recording {' and '.join(addresses)} to {path}; Ctrl-C stops it")
                deadline_s = time.monotonic() + (float("inf") if seconds is None else seconds)
                while not stopped.is_set() and time.monotonic() < deadline_s:
                    for heard in recorder.listen(LOOK_S):
                        recorder.write(heard)
                try:
                    end = _finish(recorder, ask) if ask else {}
                finally:
                    note(f"wrote {recorder.packets} packets to {path}")
            if ask and recorder.packets:
                books_path.write_text(json.dumps({"start": start, "end": end}) + "\n", "utf-8")
        except OSError as error:
            fail(f"cannot write {error.filename or path}: {error.strerror}", FAILED)
    if not recorder.packets:
        fail(f"nothing came from {addresses[0]}; is the venue running, with this address and interface?", FAILED)
    if ask:
        note(f"wrote the books at messages {start['sequence']} and {end['sequence']} to {books_path}")
        if end["sequence"] >= start["sequence"] and (missing := recorder.missing(start["sequence"], end["sequence"])):
            note(f"the capture lacks {missing} of the messages between them")


def _join(address: str, interface: str) -> socket.socket:
    try:
        return open_receiver("--address", address, interface)
    except OSError as error:
        fail(str(error).removeprefix("--address: "), FAILED)


@contextmanager
def _interruption() -> Iterator[threading.Event]:
    stopped = threading.Event()
    before = {number: signal.signal(number, lambda *_: stopped.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stopped
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _finish(recorder: Recorder, ask: Callable[[], Books]) -> Books:
    """End the capture at the very message that the books are as of. The sockets are read while the venue answers."""
    waiting: list[Heard] = []
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(ask)
        while not answer.done():
            waiting += recorder.listen(LOOK_S)
    if answer.exception() is not None:
        for heard in waiting:
            recorder.write(heard)
    end, deadline_s = answer.result(), time.monotonic() + TAIL_S
    # The last message may overtake another, or lead the slower line, so each line has to get past it.
    passed: set[tuple[str, int]] = set()
    while True:
        for heard in waiting:
            span = recorder.span(heard)
            if span is not None and span.start > end["sequence"]:
                passed.add(heard.destination)
            if span is None or span.stop <= end["sequence"] + 1:
                recorder.write(heard)
        if len(passed) == recorder.lines or time.monotonic() > deadline_s:
            return end
        waiting = list(recorder.listen(LOOK_S))
