"""Keeping the loop awake between batches that come close together."""

import asyncio
import os
from time import monotonic_ns


class BusyPoll:
    """Waking a core that has gone to sleep can take longer than handling an order does, most of all in a VM."""

    def __init__(self, period_us: int) -> None:
        self._period_ns = period_us * 1000
        self._until_ns = 0
        self._is_polling = False
        self._call_soon = asyncio.get_running_loop().call_soon

    def extend(self) -> None:
        """A batch is done. Sparse traffic starts no polling, which would only burn the core."""
        now_ns = monotonic_ns()
        if now_ns < self._until_ns and not self._is_polling:
            self._is_polling = True
            self._call_soon(self._turn)
        self._until_ns = now_ns + self._period_ns

    def _turn(self) -> None:
        if monotonic_ns() < self._until_ns:
            os.sched_yield()  # a client may be waiting for this very core
            self._call_soon(self._turn)
        else:
            self._is_polling = False
