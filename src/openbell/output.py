"""Standard output and standard error that can neither fail nor hold up whoever writes to them.

A pipe, a socket or a terminal has a reader that may stop reading, and a disk may hang, so a thread writes from a queue.
A line for a file is waited for, so that it is there after a crash, but only while the file keeps up. What cannot be
written, or does not fit in the queue, is lost and counted.
"""

import atexit
import io
import os
import select
import signal
import stat
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

MAX_QUEUED_BYTES = 1 << 20  # some thousands of lines
DRAIN_S = 1.0  # how long a process that is ending waits for each reader
FILE_PROMPT_S = 0.02  # a line that takes longer is slow, even on a busy machine
FILE_PATIENCE_S = 0.5  # the most that writers wait for slow lines in a stretch of FILE_REST_S
FILE_REST_S = 10.0


class Output(io.RawIOBase):
    def __init__(self, descriptor: int) -> None:
        self.lost_lines = 0
        self._descriptor = descriptor
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._is_mid_line = False
        self._queue: deque[bytes] = deque()
        self._queued_bytes = 0  # with those that are being written
        self._changed = threading.Condition()
        self._patience_s, self._renewed_s = FILE_PATIENCE_S, time.monotonic()
        threading.Thread(target=self._write_queue, name=f"output {descriptor}", daemon=True).start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: Any) -> int:
        data = bytes(data)
        with self._changed:
            self._queue.append(data)
            self._queued_bytes += len(data)
            # The oldest go, since the last lines are the ones that say why a process ended.
            while self._queued_bytes > MAX_QUEUED_BYTES and len(self._queue) > 1:
                oldest = self._queue.popleft()
                self._queued_bytes -= len(oldest)
                self.lost_lines += oldest.count(b"\n")
            self._changed.notify_all()
            if self._is_file:
                self._wait_for_file(len(data))
        return len(data)

    def _wait_for_file(self, size: int) -> None:
        began_s = time.monotonic()
        if began_s - self._renewed_s > FILE_REST_S and self._queued_bytes == size:  # and not while it still hangs
            self._patience_s, self._renewed_s = FILE_PATIENCE_S, began_s
        if self._patience_s > 0:
            self._changed.wait_for(lambda: not self._queued_bytes, self._patience_s)
            if (waited_s := time.monotonic() - began_s) > FILE_PROMPT_S or self._queued_bytes:
                self._patience_s -= waited_s

    def drain(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._queued_bytes, DRAIN_S)

    def _write_queue(self) -> None:
        # Otherwise a terminal with `tostop` set would suspend the whole process for writing from the background.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTOU])
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                data = b"".join(self._queue.popleft() for _ in range(min(len(self._queue), 100)))
            self._send(data)
            with self._changed:
                self._queued_bytes -= len(data)
                self._changed.notify_all()

    def _send(self, data: bytes) -> None:
        try:
            if self._is_mid_line:  # half a line must not run into this one
                self._is_mid_line = not self._write_some(b"\n")
            while data:
                data = data[self._write_some(data) :]
                self._is_mid_line = bool(data)
        except OSError:
            with self._changed:
                self.lost_lines += data.count(b"\n")

    def _write_some(self, data: bytes) -> int:
        while True:
            with suppress(BlockingIOError):  # another program may have made a shared terminal non-blocking
                return os.write(self._descriptor, data)
            select.select([], [self._descriptor], [])


def protect() -> None:
    """Puts an `Output` under each standard stream, unless a program that runs us has replaced the stream."""
    # A descriptor that we were started without would go to the next file opened, which could be the journal.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name)
        if stream is getattr(sys, f"__{name}__"):
            output: Any = Output(descriptor)
            setattr(sys, name, io.TextIOWrapper(output, stream and stream.encoding, "backslashreplace", None, True))
    atexit.register(drain)


def _outputs() -> list[Output]:
    buffers = (getattr(stream, "buffer", None) for stream in (sys.stdout, sys.stderr))
    return [buffer for buffer in buffers if isinstance(buffer, Output)]


def lost_lines() -> int:
    return sum(output.lost_lines for output in _outputs())


def drain() -> None:
    for output in _outputs():
        output.drain()
