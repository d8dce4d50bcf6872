"""What a process keeps from one venue to the next: its signals, its HTTP port and what it serves there."""

import asyncio
import errno
import gc
import os
import signal
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any, Protocol

import structlog
from aiohttp import web

from openbell.config.tables import Config
from openbell.gateway.acceptor.access import tls_context
from openbell.marketdata.net import explained, parse_address
from openbell.venue.wiring import Venue

if TYPE_CHECKING:
    from openbell.venue.replica_status import ReplicaStatus

log = structlog.get_logger()


class Site(Protocol):
    """The web side, which sits above the venue and so is handed to it."""

    def for_venue(self, venue: Venue) -> web.Application: ...
    def for_leader(self, venue: Venue, status: "ReplicaStatus") -> web.Application: ...
    def for_standby(self, status: "ReplicaStatus") -> web.Application: ...


class Process:
    def __init__(self, config: Config, site: Site) -> None:
        self.stopping = asyncio.Event()
        self.site = site
        self._venue: Venue | None = None
        self._tls = tls_context("http", config.http)
        host, port = parse_address(config.http.listen)
        with explained("http.listen", f"listen on {config.http.listen}"):
            self._sockets = _listen(host, port)
        self.http = f"{host}:{self._sockets[0].getsockname()[1]}"
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(_log_unexpected)
        for signal_number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(signal_number, self._stop)

    def _stop(self) -> None:
        self.stopping.set()
        if self._venue is not None:
            self._venue.stopping.set()

    def close(self) -> None:
        for sock in self._sockets:
            sock.close()

    @asynccontextmanager
    async def serving(self, app: web.Application) -> AsyncIterator[None]:
        """The port stays open between one application and the next, so a health check waits and does not fail."""
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
        await runner.setup()
        try:
            for sock in self._sockets:
                await web.SockSite(runner, sock.dup(), ssl_context=self._tls).start()
            yield
        finally:
            await runner.cleanup()

    async def run(self, venue: Venue, app: web.Application) -> None:
        """Until it fails or is told to stop."""
        self._venue, config = venue, venue.config
        async with self.serving(app):
            try:
                await venue.start()
                gc.freeze()  # what start-up built lives as long as the venue, so no collection need look at it again
                if venue.ready:
                    log.info(
                        "ready", fix=venue.fix_address, comp_id=config.venue.comp_id, http=self.http, **_summary(config)
                    )
                if not self.stopping.is_set():
                    await venue.stopping.wait()
            finally:
                await venue.stop()
                self._venue = None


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


def _log_unexpected(_loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    log.error("unexpected error", where=context["message"], exc_info=context.get("exception"))
