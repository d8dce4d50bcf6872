"""Answers too large to build on the trading loop. A forked copy of the process builds each, as of one moment."""

import asyncio
import gc
import os
import signal
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, NoReturn

import msgspec
from aiohttp import web

from openbell.web.calls import ApiError

_PIECE_BYTES = 1 << 18
_TURN = asyncio.Lock()  # each copy can double the memory in use


@asynccontextmanager
async def _built(build: Callable[[], Any]) -> AsyncIterator[int]:
    """Gives a descriptor to read the JSON from."""
    reading, writing = os.pipe()
    try:
        try:
            child = os.fork()
            if not child:
                _build_and_exit(build, writing)
        except OSError as error:
            raise ApiError(503, f"the answer is too large to build just now ({error.strerror}); give a limit") from None
        finally:
            os.close(writing)
        try:
            yield reading
        finally:
            os.kill(child, signal.SIGKILL)
            await asyncio.to_thread(os.waitpid, child, 0)
    finally:
        os.close(reading)


def _build_and_exit(build: Callable[[], Any], writing: int) -> NoReturn:
    try:
        # The copy must not hold the lock or any socket, in case it outlives a venue that is killed.
        signal.set_wakeup_fd(-1)
        os.closerange(0, writing)
        os.closerange(writing + 1, os.sysconf("SC_OPEN_MAX"))
        gc.disable()
        os.nice(10)
        body = msgspec.json.encode(build())
        with open(writing, "wb") as pipe:
            pipe.write(len(body).to_bytes(8))
            pipe.write(body)
    finally:
        os._exit(0)


def _read_pieces(reading: int) -> list[bytes] | None:
    """None if the copy ended early."""
    with open(reading, "rb", closefd=False) as pipe:
        size = int.from_bytes(pipe.read(8))
        pieces = list(iter(lambda: pipe.read(_PIECE_BYTES), b""))
    return pieces if 0 < size == sum(map(len, pieces)) else None


async def answer_aside(request: web.Request, prepare: Callable[[], Callable[[], Any]]) -> web.StreamResponse:
    """`prepare` runs here, just before the fork, and returns what the copy is to run."""
    async with _TURN, _built(prepare()) as reading:
        pieces = await asyncio.to_thread(_read_pieces, reading)
    if pieces is None:
        raise ApiError(503, "the answer could not be built, perhaps for want of memory; give a limit")
    response = web.StreamResponse(headers={"Content-Type": "application/json"})
    response.content_length = sum(map(len, pieces))
    with suppress(ConnectionError):
        await response.prepare(request)
        for piece in pieces if request.method != "HEAD" else ():
            await response.write(piece)
            await asyncio.sleep(0)
    return response
