"""What a process keeps from one venue to the next: its signals, its HTTP port and what it serves there."""

import asyncio
import errno
import gc
import os
import signal
import socket
import traceback
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

import structlog
from aiohttp import web

from openbell.config.tables import Config
from openbell.gateway.acceptor.access import tls_context
from openbell.marketdata.net import explained, parse_address
from openbell.venue.watchdog import Watchdog
from openbell.venue.wiring import Venue

if TYPE_CHECKING:
    from openbell.venue.replica_status import ReplicaStatus

log = structlog.get_logger()

MAX_HTTP_CONNECTIONS = 256
HANDSHAKE_S = 10


class Site(Protocol):
    """The web side, which sits above the venue and so is handed to it."""

    def for_venue(self, venue: Venue) -> web.Application: ...
    def for_leader(self, venue: Venue, status: "ReplicaStatus") -> web.Application: ...
    def for_standby(self, status: "ReplicaStatus") -> web.Application: ...


class Process:
    def __init__(self, config: Config, site: Site) -> None:
        self.stopping = asyncio.Event()
        self.site = site
        self._loop = asyncio.get_running_loop()
        self._venue: Venue | None = None
        self._failure = ""
        self._survives: type[BaseException] | tuple[()] = ()
        self._is_signalled = False
        self._pid = os.getpid()
        self._tls = tls_context("http", config.http)
        host, port = parse_address(config.http.listen)
        with explained("http.listen", f"listen on {config.http.listen}"):
            self._sockets = _listen(host, port)
        self.http = f"{host}:{self._sockets[0].getsockname()[1]}"
        self._loop.set_exception_handler(self._on_unexpected)
        # Not the loop's own handlers, which a loop that is stuck would never run. `nohup` has SIGHUP ignored.
        hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
        self._old_handlers = {
            number: signal.signal(number, self._on_signal) for number in (signal.SIGTERM, signal.SIGINT, *hang_up)
        }
        patience_s = config.journal.patience_ms / 1000
        self._watchdog = Watchdog(lambda: self.failure, lambda: self._is_signalled, patience_s)

    @property
    def failure(self) -> str:
        """Why the process is ending, if it has failed."""
        venue = self._venue
        is_fatal = venue is not None and not isinstance(venue.error, self._survives)
        return self._failure or (venue.failure if venue and is_fatal else "")

    def fail(self, why: str, error: BaseException) -> None:
        self._failure = self.failure or f"{why}: {error}"
        if self._venue is not None:
            self._venue.sequencer.close()
            self._venue.fail(why, error)
        self._stop()

    def _on_unexpected(self, _loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """One connection's fault costs only that connection. The venue's own timers and commits have no such bounds."""
        error = context.get("exception")
        log.error("unexpected error", where=context["message"], exc_info=error)
        if error is not None and "handle" in context and _is_the_venues(error):
            self.fail("a timer or a commit failed", error)

    def _on_signal(self, *_: object) -> None:
        if os.getpid() == self._pid:  # and not the copy that writes a snapshot
            self._is_signalled = True
            self._loop.call_soon_threadsafe(self._stop)

    def _stop(self) -> None:
        self.stopping.set()
        if self._venue is not None:
            self._venue.stopping.set()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is not None:
            self._failure = self._failure or str(error) or repr(error)
        for sock in self._sockets:
            sock.close()
        await self._loop.shutdown_default_executor()  # Python waits for its threads, so they are watched too
        self._watchdog.close()
        for number, handler in self._old_handlers.items():
            signal.signal(number, handler)

    @asynccontextmanager
    async def serving(self, app: web.Application) -> AsyncIterator[None]:
        """The port stays open between one application and the next, so a health check waits and does not fail."""
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        accept, servers = partial(_accept, runner), []
        tls: dict[str, Any] = {"ssl": self._tls, "ssl_handshake_timeout": HANDSHAKE_S} if self._tls else {}
        try:
            for sock in self._sockets:
                servers.append(await self._loop.create_server(accept, sock=sock.dup(), **tls))
            yield
        finally:
            for server in servers:
                server.close()
            await runner.cleanup()

    async def run(self, venue: Venue, app: web.Application, survives: type[BaseException] | tuple[()] = ()) -> None:
        """Until it fails or is told to stop. Any failure of the venue but `survives` is the process's too."""
        self._venue, self._survives, config = venue, survives, venue.config
        async with self.serving(app):
            try:
                if not self._failure:
                    await venue.start()
                gc.freeze()  # what start-up built lives as long as the venue, so no collection need look at it again
                if venue.ready:
                    log.info(
                        "ready", fix=venue.fix_address, comp_id=config.venue.comp_id, http=self.http, **_summary(config)
                    )
                if not self.stopping.is_set():
                    await venue.stopping.wait()
            except Exception as error:
                self._failure = str(error) or repr(error)
                raise
            finally:
                try:
                    await venue.stop()
                finally:
                    self._failure, self._venue = self.failure, None
                    if self._failure:
                        self.stopping.set()


def _accept(runner: web.AppRunner) -> web.RequestHandler:
    """Idle connections must not use up the descriptors that FIX and the journal need, so the oldest makes way."""
    assert runner.server is not None
    transports = [transport for one in runner.server.connections if (transport := one.transport)]
    for transport in transports[: max(len(transports) + 1 - MAX_HTTP_CONNECTIONS, 0)]:
        transport.abort()
    return runner.server()


def _listen(host: str, port: int) -> list[socket.socket]:
    """A name may stand for several addresses, some of a family that the machine lacks."""
    sockets, failures = [], []
    for family, _, _, _, address in dict.fromkeys(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)):
        try:
            sockets.append(socket.create_server(address, family=family))
        except OSError as error:
            failures.append(OSError(error.errno, os.strerror(error.errno or 0)))
    for failure in failures:
        if not sockets or failure.errno not in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL):
            raise failure
    return sockets


def _summary(config: Config) -> dict[str, str]:
    def some(names: list[str]) -> str:
        return " ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")

    return {
        **({"unit": config.venue.unit} if config.venue.unit else {}),
        "feed": config.feed.equities,
        "sessions": some([session.comp_id for session in config.session]),
        "symbols": some([equity.symbol for equity in config.equity]),
        "data_dir": str(config.data_dir.absolute()),
    }


def _is_the_venues(error: BaseException) -> bool:
    """Whether the callback that raised it is in this package."""
    files = (Path(frame.filename) for frame in traceback.extract_tb(error.__traceback__))
    outermost = next((file for file in files if "uvloop" not in file.parts and "asyncio" not in file.parts), Path())
    return outermost.parent.parts[-2:] == ("openbell", "venue")
