"""The work of `openbell feed decode` and `openbell feed replay`."""

import io
import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from openbell.cli.errors import BAD_USAGE, FAILED, fail, note
from openbell.marketdata.capture import Capture, CaptureError, Datagram
from openbell.marketdata.config import FeedConfig
from openbell.marketdata.decode.protocols import DECODERS
from openbell.marketdata.frame import Malformed
from openbell.marketdata.replay import replay
from openbell.marketdata.sender import Sender

FAULTS_SHOWN = 10
PROGRESS_FRAMES = 256
PROGRESS_LINE_S = 5.0  # where no bar can be drawn, such as in a log


def decode_file(path: Path, protocol: str, port: int | None) -> None:
    decoder, skipped = DECODERS[protocol], 0
    # A bar would be torn apart by messages that go to the same terminal.
    with _opened(path, port, show_progress=not sys.stdout.isatty()) as (capture, datagrams):
        for datagram in datagrams:
            if capture.is_itch_file and protocol != "itch":
                fail(f"{path} is not a packet capture, and looks like an ITCH file; try --protocol itch", FAILED)
            try:
                for record in decoder(datagram.payload):
                    if capture.is_itch_file:
                        del record["session"]
                    sys.stdout.write(json.dumps({"frame": datagram.frame} | record) + "\n")
            except Malformed as error:
                skipped += 1
                if skipped <= FAULTS_SHOWN:
                    note(f"frame {datagram.frame}: {error}")
    if skipped:
        advice = "--port picks one feed out of a capture"
        fail(f"{path}: skipped {skipped} packets that are not {protocol}; {advice}", FAILED)


def replay_file(path: Path, target: FeedConfig, port: int | None, speed: float, max_pause_s: float) -> None:
    try:
        sender = Sender("--to", target.equities, target.interface, target.ttl)
    except OSError as error:
        fail(str(error), FAILED)
    with closing(sender), _opened(path, port, show_progress=True) as (_, datagrams):
        try:
            replay(datagrams, sender, speed, max_pause_s)
        finally:
            note(f"sent {sender.packets} packets to {sender.address}")
    if sender.errors:
        fail(f"{sender.errors} packets could not be sent", FAILED)


@contextmanager
def _opened(path: Path, port: int | None, show_progress: bool) -> Iterator[tuple[Capture, Iterator[Datagram]]]:
    try:
        file = path.open("rb")
    except OSError as error:
        fail(f"cannot read {path}: {error.strerror}", BAD_USAGE)
    hidden = not (show_progress and sys.stderr.isatty() and file.seekable())
    progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False, disable=hidden)
    try:
        with file, progress:
            capture = Capture(file)
            yield capture, _chosen(capture, port, file, progress)
    except CaptureError as error:
        fail(f"{path}: {error}", FAILED)


def _chosen(capture: Capture, port: int | None, file: io.BufferedReader, progress: Progress) -> Iterator[Datagram]:
    size = os.fstat(file.fileno()).st_size
    task, found = progress.add_task("Reading", total=size), False
    line_due_s = time.monotonic() + PROGRESS_LINE_S
    for index, datagram in enumerate(capture):
        if index % PROGRESS_FRAMES == 0 and not progress.disable:
            progress.update(task, completed=file.tell())
        elif index % PROGRESS_FRAMES == 0 and time.monotonic() >= line_due_s:
            line_due_s = time.monotonic() + PROGRESS_LINE_S
            share = f", {100 * file.tell() // size}% of the file" if size and file.seekable() else ""
            note(f"read {datagram.frame:,} frames{share}")
        if port is None or datagram.port == port:
            found = True
            yield datagram
    if not found:
        note("the file holds no IPv4 UDP packets" + (f" for port {port}" if port else ""))
