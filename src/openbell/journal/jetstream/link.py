"""The connection to NATS. It has a thread and a loop of its own, so that the venue can wait on it as on a disk."""

import asyncio
import ssl
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import structlog
import uvloop
from nats.aio.client import Client
from nats.errors import Error, SecureConnWantedError

from openbell.config.journal import JournalConfig
from openbell.journal.segments import JournalError
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

T = TypeVar("T")

NATS_ERRORS = (Error, TimeoutError, ConnectionError)  # each of these may pass, so none is a reason to stop
REQUEST_S = 1.0
RETRY_S = 0.05
OLDEST_SERVER = (2, 11)  # the first to answer a direct get with a batch
MAX_PART_BYTES = 512 << 10


def cause_of(error: BaseException) -> str:
    return str(error) or "no answer in time"


class Link:
    def __init__(self, config: JournalConfig) -> None:
        """Raises ConfigError if a credential cannot be had."""
        self.config = config
        self.client = Client()
        self.js = self.client.jetstream(timeout=REQUEST_S)
        self._credentials = config.credentials()
        self._tls = config.tls_context()
        self._last_error: Exception | None = None
        self._complaint = Occasionally()
        self._loop = uvloop.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="nats", daemon=True)
        self._thread.start()

    def start(self, work: Coroutine[Any, Any, T]) -> Future[T]:
        return asyncio.run_coroutine_threadsafe(work, self._loop)

    def wait(self, work: Coroutine[Any, Any, T]) -> T:
        """Run `work` on the link's thread, and hold up the calling thread until it is done."""
        return self.start(work).result()

    def call(self, work: Coroutine[Any, Any, T]) -> "asyncio.Future[T]":
        """Run `work` on the link's thread, for another loop to await."""
        return asyncio.wrap_future(self.start(work))

    def part_bytes(self) -> int:
        """The server counts headers against max_payload and the client does not, so this stays well clear of it."""
        return min(self.client.max_payload // 2, MAX_PART_BYTES)

    async def connect(self) -> None:
        """Does nothing if connected. Raises JournalError for what waiting will not mend."""
        if self.client.is_connected:
            return
        await self._hang_up()
        self.client, self._last_error = Client(), None
        self.js = self.client.jetstream(timeout=REQUEST_S)
        try:
            await self.client.connect(
                self.config.urls(),
                name=f"openbell {self.config.stream}",
                error_cb=self._note,
                max_reconnect_attempts=1,
                reconnect_time_wait=0.1,  # type: ignore[arg-type]
                ping_interval=1,  # by default a server that has frozen is noticed after minutes
                pending_size=0,  # a publish must fail while we are cut off, not wait to be sent later
                tls=self._tls,
                **self._credentials,
            )
        except (*NATS_ERRORS, OSError) as error:
            raise self._explained(self._last_error or error) from None
        self.client.options["max_reconnect_attempts"] = -1  # from now on it never gives up
        version = self.client.connected_server_version
        if (version.major, version.minor) < OLDEST_SERVER:
            raise JournalError(
                f"journal.url: the server is NATS {version.major}.{version.minor}; 2.11 or later is needed"
            )

    def _explained(self, error: Exception) -> Exception:
        if "authorization violation" in str(error).lower():
            return JournalError("journal.url: NATS refused the credentials; check journal.user and the keys beside it")
        if isinstance(error, ssl.SSLError | SecureConnWantedError):
            return JournalError(f"journal.url: TLS with NATS failed ({error}); check journal.tls_ca and tls_cert")
        return ConnectionError(f"cannot connect to {', '.join(self.config.urls())}: {cause_of(error)}")

    async def _note(self, error: Exception) -> None:
        self._last_error = error
        if self.client.is_connected or self.client.is_reconnecting:
            self.complain(error)

    def complain(self, error: BaseException) -> None:
        if self._complaint.due():
            log.warning("waiting for NATS", cause=cause_of(error))

    def close(self) -> None:
        self.wait(self._shut_down())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _hang_up(self) -> None:
        if self.client.is_connected or self.client.is_reconnecting:
            with suppress(*NATS_ERRORS, OSError):
                await asyncio.wait_for(self.client.close(), REQUEST_S)

    async def _shut_down(self) -> None:
        await self._hang_up()
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=REQUEST_S)
