"""Making one connection misbehave on purpose, so that a client can test its recovery."""

import asyncio
from collections import deque
from collections.abc import Callable

from openbell.gateway.session.resend import split_frames


class Faults:
    """Everything bound for the socket passes through in order. It ends with the connection."""

    def __init__(self) -> None:
        self.delay_s = 0.0
        self._silent_until_s = 0.0
        self._to_lose = 0
        self.held_bytes = 0
        self._loop = asyncio.get_running_loop()
        self._held: deque[tuple[float, int, Callable[[], None]]] = deque()
        self._timer: asyncio.TimerHandle | None = None

    def lose(self, count: int) -> None:
        self._to_lose = count

    def delay(self, seconds: float) -> None:
        self.delay_s = seconds

    def go_silent(self, seconds: float) -> None:
        self._silent_until_s = self._loop.time() + seconds
        self._release()

    def survivors(self, data: bytes) -> bytes:
        """Lost messages are still journaled, so a ResendRequest brings them."""
        if not self._to_lose:
            return data
        frames = list(split_frames(data))
        lost, self._to_lose = self._to_lose, max(self._to_lose - len(frames), 0)
        return b"".join(frames[lost:])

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
