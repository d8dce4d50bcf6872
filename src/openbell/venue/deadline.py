"""Waking the loop at a time of the system clock."""

import asyncio
import time
from collections.abc import Callable


class DeadlineTimer:
    def __init__(self, on_due: Callable[[], None]) -> None:
        self.due_ns = 0
        self._on_due = on_due
        self._loop = asyncio.get_running_loop()
        self._handle: asyncio.TimerHandle | None = None

    def set(self, due_ns: int) -> None:
        """Zero is never."""
        if self._handle is not None:
            self._handle.cancel()
        self.due_ns = due_ns
        # The loop's timers do not follow the system clock when it steps, so a long wait is made of short ones.
        wait_s = min(max((due_ns - time.time_ns()) / 1e9, 0.001), 1.0)
        self._handle = self._loop.call_later(wait_s, self._wake) if due_ns else None

    def _wake(self) -> None:
        if time.time_ns() >= self.due_ns:
            self.due_ns = 0
            self._on_due()
        else:
            self.set(self.due_ns)
