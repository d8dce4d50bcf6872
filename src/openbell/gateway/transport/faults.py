"""Holding one connection's output back on purpose."""

import asyncio
from collections import deque
from collections.abc import Callable


class Faults:
    """Everything bound for the socket passes through in order. It ends with the connection."""

    def __init__(self) -> None:
        self.delay_s = 0.0
        self._silent_until_s = 0.0
        self.held_bytes = 0
        self._loop = asyncio.get_running_loop()
        self._held: deque[tuple[float, int, Callable[[], None]]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def delay(self, seconds: float) -> None:
        self.delay_s = seconds

    def go_silent(self, seconds: float) -> None:
        self._silent_until_s = self._loop.time() + seconds
        self._release()

    def pause(self, seconds: float) -> None:
        """For a held action to call, so that the next one waits."""
        self._silent_until_s = self._loop.time() + seconds

    def lift(self) -> None:
        self.delay_s = 0.0
        self._held = deque((0.0, size, action) for _, size, action in self._held)
        self.go_silent(0)

    def hold(self, size: int, action: Callable[[], None]) -> None:
        self._held.append((self._loop.time() + self.delay_s, size, action))
        self.held_bytes += size
        if self._timer is None:
            self._release()

    def _release(self) -> None:
        self.cancel()
        while self._held:
            wait_s = max(self._held[0][0], self._silent_until_s) - self._loop.time()
            if wait_s > 0:
                self._timer = self._loop.call_later(max(wait_s, 0.001), self._release)
                return
            _, size, action = self._held.popleft()
            self.held_bytes -= size
            action()

    def cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
