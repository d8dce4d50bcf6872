"""The connection to NATS. It has a thread and a loop of its own, so that the venue can wait on it as on a disk."""

import asyncio
import random
import ssl
import threading
from collections import deque
from collections.abc import Coroutine
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeVar

import structlog
import uvloop
from nats.errors import Error, SecureConnWantedError

from openbell.config.journal import JournalConfig
from openbell.journal.jetstream.client import Client, HungUpError
from openbell.journal.segments import JournalError
from openbell.marketdata.telemetry import Occasionally

log = structlog.get_logger()

T = TypeVar("T")

NATS_ERRORS = (Error, TimeoutError, ConnectionError)  # each of these may pass, so none is a reason to stop
REQUEST_S = 1.0
RETRY_S = 0.05
OLDEST_SERVER = (2, 11)  # the first to answer a direct get with a batch
MAX_PART_BYTES = 512 << 10
PINGS_PER_TERM, UNANSWERED_PINGS = 6, 3  # so a lost server is left within two thirds of the lease's term
GREETINGS = 3  # rounds of servers that hang up on our credentials, before that is taken for a refusal


def cause_of(error: BaseException) -> str:
    return str(error) or "no answer in time"


def _is_refusal(error: Exception) -> bool:
    is_named = "authorization violation" in str(error).lower()
    return is_named or isinstance(error, HungUpError | ssl.SSLError | SecureConnWantedError)


class Link:
    def __init__(self, config: JournalConfig) -> None:
        """Raises ConfigError if a credential cannot be had."""
        self.config = config
        self._use(Client())
        self._credentials = config.credentials()
        self._tls = config.tls_context()
        self._errors: deque[Exception] = deque(maxlen=32)  # the latest, since it was last connected
        self._complaint = Occasionally()
        self._loop = uvloop.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="nats", daemon=True)
        self._thread.start()

    def _use(self, client: Client) -> None:
        self.client, self._has_connected = client, False
        self.js = client.jetstream(timeout=REQUEST_S)
        # For what is asked again and again: a short wait finds a newly elected leader promptly.
        self.quick_js = client.jetstream(timeout=min(self.config.lease_ms / 3000, REQUEST_S))

    def _is_in_use(self) -> bool:
        """Connected, or finding another server by itself."""
        return self._has_connected and not self.client.is_closed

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
        if self._is_in_use() and not any(map(_is_refusal, self._errors)):
            raise ConnectionError("the connection was lost")
        for rounds_left in reversed(range(GREETINGS)):
            try:
                await self._connect()
                break
            except (*NATS_ERRORS, OSError) as error:
                refusals = [one for one in self._errors if _is_refusal(one)]
                stated = [one for one in refusals if not isinstance(one, HungUpError)]
                if stated or not refusals or not rounds_left:
                    raise self._explained((stated or refusals or self._errors or [error])[-1]) from None
        self._errors.clear()
        self._has_connected = True
        self.client.options["max_reconnect_attempts"] = -1  # from now on it never gives up
        self.client.options["connect_timeout"] = REQUEST_S
        version = self.client.connected_server_version
        if (version.major, version.minor) < OLDEST_SERVER:
            raise JournalError(
                f"journal.url: the server is NATS {version.major}.{version.minor}; 2.11 or later is needed"
            )

    async def _connect(self) -> None:
        await self._hang_up()
        self._use(Client())
        self._errors.clear()
        urls = self.config.urls()
        await self.client.connect(
            random.sample(urls, len(urls)),
            dont_randomize=True,  # or the server that was lost might be the first to be tried again
            name=f"openbell {self.config.stream}",
            error_cb=self._note,
            reconnected_cb=self._forget_errors,
            max_reconnect_attempts=1,
            reconnect_time_wait=0.1,  # type: ignore[arg-type]
            ping_interval=self.config.lease_ms / 1000 / PINGS_PER_TERM,  # type: ignore[arg-type]
            max_outstanding_pings=UNANSWERED_PINGS,
            pending_size=0,  # a publish must fail while we are cut off, not wait to be sent later
            tls=self._tls,
            **self._credentials,
        )

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, ssl.SSLError | SecureConnWantedError):
            return JournalError(f"journal.url: TLS with NATS failed ({error}); check journal.tls_ca and tls_cert")
        if _is_refusal(error):
            return JournalError("journal.url: NATS refused the credentials; check journal.user and the keys beside it")
        return ConnectionError(f"cannot connect to {', '.join(self.config.urls())}: {cause_of(error)}")

    async def _forget_errors(self) -> None:
        self._errors.clear()

    async def _note(self, error: Exception) -> None:
        self._errors.append(error)
        if self._is_in_use():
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
        if self._is_in_use():
            with suppress(*NATS_ERRORS, OSError):
                await asyncio.wait_for(self.client.close(), REQUEST_S)

    async def _shut_down(self) -> None:
        await self._hang_up()
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=REQUEST_S)
