"""Who leads: one key in a key-value bucket, only ever changed by compare-and-set.

The holder rewrites it several times a term. A standby that sees the same revision for a whole term may take it. Each
side times this on its own monotonic clock, so the machines' clocks need not agree. Coroutines run on the link's thread.
"""

import asyncio
import secrets
import socket
import time
from contextlib import suppress

from msgspec import DecodeError, Struct, json
from nats.js.errors import KeyNotFoundError, NotFoundError
from nats.js.kv import KeyValue

from openbell.journal.jetstream import settings
from openbell.journal.jetstream.link import NATS_ERRORS, RETRY_S, Link, cause_of
from openbell.journal.jetstream.stream import StreamError
from openbell.journal.segments import JournalError

KEY = "leader"
RENEWALS_PER_TERM = 5


class Claim(Struct):
    holder: str = ""
    term_ms: int = 0
    listens: list[str] | None = None  # the addresses that the holder binds, which release 0.1.0 does not give


class Lease:
    """One candidacy: it is taken once, and lost once."""

    def __init__(self, link: Link, listens: list[str] | None = None) -> None:
        self.holder = ""  # as last seen
        self.lost = ""  # why
        self.is_released = False
        self._link = link
        self._listens = listens
        self._name = f"{socket.gethostname()}-{secrets.token_hex(4)}"
        self._term_s = link.config.lease_ms / 1000
        self._patience_s = link.config.patience_ms / 1000
        self._bucket: KeyValue
        self._revision = 0
        self._seen_since_s: float | None = None
        self._answered_since_s: float | None = None
        self._renewed_s = 0.0
        self._valid_until_s = 0.0
        self._pulse_s: float | None = None
        self._keeper: asyncio.Task[None] | None = None

    async def open(self) -> None:
        link, name = self._link, f"{self._link.config.stream}_lease"
        try:
            info = await link.js.stream_info(f"KV_{name}")
        except NotFoundError:
            await link.js.create_key_value(bucket=name, replicas=link.config.replicas, direct=False)
        else:
            settings.check_lease(info.config, link)
        # Without direct gets, reads go to the bucket's leader and not to a replica that may lag or be lost.
        self._bucket = KeyValue(name, f"KV_{name}", f"$KV.{name}.", link.quick_js, direct=False)

    async def is_free(self) -> bool:
        """Call it often. After a time without answers, in which the holder could not renew, it has half a term more."""
        answered_since_s, self._answered_since_s = self._answered_since_s, None
        revision, claim = await self._read()
        now_s, term_s = time.monotonic(), claim.term_ms / 1000
        self._answered_since_s = answered_since_s or now_s
        if self._seen_since_s is None or revision != self._revision:
            self._seen_since_s = now_s
        self._revision, self.holder = revision, claim.holder
        is_expired = now_s - self._seen_since_s >= term_s and now_s - self._answered_since_s >= term_s / 2
        return claim.holder == self._name or is_expired

    def note_silence(self) -> None:
        self._answered_since_s = None

    async def is_bound_by_holder(self, address: str) -> bool:
        """A leader on this machine may have an address that its standby is to use after it."""
        _, claim = await self._read()
        is_here = claim.holder.rpartition("-")[0] == socket.gethostname()
        return is_here and (claim.listens is None or address in claim.listens)

    async def take(self) -> None:
        """Raises one of NATS_ERRORS if another standby was quicker."""
        await self._renew()
        self.holder = self._name
        self._keeper = asyncio.create_task(self._keep())

    def pulse(self) -> None:
        """The venue's loop is turning. One that hangs must not keep the lease."""
        self._pulse_s = time.monotonic()

    def is_valid(self) -> bool:
        return not self.lost and time.monotonic() < self._valid_until_s

    def check(self) -> None:
        if self.lost:
            raise StreamError(self.lost)

    async def confirm(self) -> None:
        while not self.is_valid():
            self.check()
            await asyncio.sleep(RETRY_S)

    def give_up(self, why: str) -> None:
        self.lost = self.lost or why

    async def release(self) -> None:
        """Lets a standby take over at once. If this fails, it does so when the term is up."""
        self.is_released = True
        self.give_up("the lease was released")
        if self._keeper is not None:
            keeper, self._keeper = self._keeper, None
            await keeper
            with suppress(*NATS_ERRORS):
                await self._bucket.update(KEY, json.encode(Claim()), self._revision)

    async def _read(self) -> tuple[int, Claim]:
        try:
            entry = await self._bucket.get(KEY)
            return entry.revision or 0, json.decode(entry.value or b"", type=Claim)
        except KeyNotFoundError as error:
            return error.entry.revision if error.entry else 0, Claim()
        except DecodeError:
            raise JournalError(f"the key {KEY} in {self._link.config.stream}_lease is not a lease; delete it") from None

    async def _renew(self) -> None:
        # Opening a large listing holds Python's lock for seconds, so the term is long until the venue is up.
        term_s, sent_s = self._patience_s if self._pulse_s is None else self._term_s, time.monotonic()
        claim = json.encode(Claim(self._name, round(term_s * 1000), self._listens))
        self._revision = await self._bucket.update(KEY, claim, self._revision)
        self._renewed_s, self._valid_until_s = sent_s, sent_s + term_s

    async def _keep(self) -> None:
        try:
            while not self.lost:
                await asyncio.sleep(RETRY_S)
                if self._pulse_s is not None and time.monotonic() - self._pulse_s > 2 * self._patience_s:
                    self.give_up("the venue stood still for twice journal.patience_ms")
                elif time.monotonic() - self._renewed_s >= self._term_s / RENEWALS_PER_TERM - RETRY_S:
                    await self._try_to_renew()
        except Exception as error:
            self.give_up(f"the lease could not be kept: {error}")

    async def _try_to_renew(self) -> None:
        try:
            await self._renew()
        except NATS_ERRORS as error:
            if not isinstance(error, TimeoutError):  # a read would meet the same silence, and delay the next try
                await self._look_for_a_successor()
            if time.monotonic() - self._renewed_s > self._patience_s:
                self.give_up(f"the lease could not be renewed for journal.patience_ms: {cause_of(error)}")

    async def _look_for_a_successor(self) -> None:
        """A later revision may also be a renewal of ours whose answer was lost."""
        with suppress(*NATS_ERRORS):
            revision, claim = await self._read()
            if revision > self._revision and claim.holder == self._name:
                self._revision = revision
            elif revision > self._revision:
                self.give_up(f"{claim.holder or 'another process'} has taken the lease")
