"""The venue's long-running tasks. None may end by itself."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

TaskFactory = Callable[[], Coroutine[Any, Any, None]]


class Tasks:
    def __init__(self, fail: Callable[[str, BaseException], None]) -> None:
        self._fail = fail
        self._running: list[asyncio.Task[None]] = []

    def start(self, factories: dict[str, TaskFactory]) -> None:
        self._running += [asyncio.create_task(self._supervise(name, run), name=name) for name, run in factories.items()]

    async def cancel(self) -> None:
        tasks, self._running = self._running, []
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _supervise(self, name: str, run: TaskFactory) -> None:
        try:
            await run()
            raise RuntimeError("it returned")
        except Exception as error:
            self._fail(f"the task {name!r} ended", error)
