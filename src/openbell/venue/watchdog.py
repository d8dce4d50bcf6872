"""The last resort of a process that neither works nor ends. The journal makes ending at any moment safe."""

import asyncio
import os
import threading
from collections.abc import Callable
from contextlib import suppress

import structlog

from openbell import output

log = structlog.get_logger()

TICK_S = 1.0
# Ticks are counted, and not the time, so that a process which was suspended is not ended as it wakes.
FAILED_TICKS = 10
STOPPING_TICKS = 60  # enough for a large venue's last snapshot; without it the next start only replays more
STALLED_TICKS = 300
EXIT_CODE = 1


class Watchdog:
    """Make it on the loop that it is to watch. Both callables are called from another thread."""

    def __init__(self, failure: Callable[[], str], is_stopping: Callable[[], bool], patience_s: float) -> None:
        """`patience_s` is how long the loop may rightly wait for its journal."""
        self._loop = asyncio.get_running_loop()
        self._failure = failure
        self._is_stopping = is_stopping
        self._stalled_limit = max(STALLED_TICKS, round(4 * patience_s / TICK_S))
        self._stalled = 0
        self._closed = threading.Event()
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _answer(self) -> None:
        self._stalled = 0

    def _watch(self) -> None:
        failed = stopping = 0
        while not self._closed.wait(TICK_S):
            failure = self._failure()
            failed, stopping = (failed + 1) * bool(failure), stopping + self._is_stopping()
            self._stalled += 1
            if failed > FAILED_TICKS:
                _end(failure)
            if stopping > STOPPING_TICKS:
                _end("it was told to stop, and has not")
            if self._stalled > self._stalled_limit:
                _end("its loop has stood still")
            with suppress(RuntimeError):  # the loop has been closed
                self._loop.call_soon_threadsafe(self._answer)


def _end(why: str) -> None:
    """The log may be on the very disk that has hung, so even that is not waited for."""

    def tell() -> None:
        log.critical("ending by force", why=why)
        output.drain()

    try:
        teller = threading.Thread(target=tell, daemon=True)
        teller.start()
        teller.join(output.DRAIN_S)
    finally:
        os._exit(EXIT_CODE)
