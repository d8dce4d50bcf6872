"""Who may call the API: the operator's token, a read-only one, and a brake on guessing either."""

import asyncio
import os
import secrets
import time
from pathlib import Path

import structlog
from aiohttp import web

from openbell.config.file import ConfigError
from openbell.engine.vocabulary.terms import SECOND_NS
from openbell.gateway.acceptor.access import same_secret
from openbell.gateway.acceptor.backoff import LogonBackoff
from openbell.marketdata.telemetry import Occasionally
from openbell.web.calls import ApiError

log = structlog.get_logger()

TOKEN_FILE, READ_TOKEN_FILE = "admin-token", "read-token"
READ_ONLY = web.RequestKey("read_only", bool)
LONGEST_WAIT_S = 5  # less than the console and the commands wait for an answer
_HOW = f"send Authorization: Bearer TOKEN, with OPENBELL_ADMIN_TOKEN or the data folder's {TOKEN_FILE}"


def load_token(data_dir: Path) -> str:
    return _load("OPENBELL_ADMIN_TOKEN", data_dir / TOKEN_FILE, "the API's token is in a file")


def _load(variable: str, path: Path, event: str) -> str:
    if token := os.environ.get(variable, "").strip():
        return token
    path.touch(0o600)
    if not path.read_text("utf-8-sig").strip():
        path.write_text(secrets.token_urlsafe(24) + "\n")
    log.info(event, path=str(path.absolute()))
    return path.read_text("utf-8-sig").strip()


class Tokens:
    def __init__(self, data_dir: Path) -> None:
        self.refused = 0
        self._admin = os.fsencode(load_token(data_dir))
        try:
            read = _load("OPENBELL_READ_TOKEN", data_dir / READ_TOKEN_FILE, "the read-only token is in a file")
        except (OSError, UnicodeError) as error:
            log.warning("there is no read-only token", why=str(error))
            read = ""
        self._read = os.fsencode(read)
        if self._read == self._admin:
            raise ConfigError("the read-only token is the same as the operator's; give OPENBELL_READ_TOKEN another")
        self._backoff = LogonBackoff()
        self._complaint = Occasionally()

    async def authorise(self, request: web.Request) -> bool:
        """Returns whether the token is the read-only one. Raises ApiError if it does not allow the request."""
        scheme, _, text = request.headers.get("Authorization", "").partition(" ")
        given, host = os.fsencode(text.strip()), request.remote or ""
        if scheme.lower() != "bearer" or not given:
            raise ApiError(401, _HOW)
        is_admin, is_read = same_secret(self._admin, given), same_secret(self._read, given)
        # Each token has its own count, or the holder of the read-only one could lift the brake between guesses.
        keys = [(host, "read")] if is_read else [(host, "read"), (host, "admin")]
        await self._wait_for_turn(keys)
        if not is_admin and not is_read:
            self.refused += 1
            for key in keys:
                self._backoff.failed(key, time.monotonic_ns())
            if self._complaint.due():
                log.warning("token refused", peer=host)
            raise ApiError(401, _HOW)
        for key in keys:
            self._backoff.succeeded(key)
        if is_read and request.method not in ("GET", "HEAD"):
            raise ApiError(403, "this token is read-only; a change needs the operator's token")
        return is_read

    async def _wait_for_turn(self, keys: list[tuple[str, str]]) -> None:
        now_ns = time.monotonic_ns()
        wait_s = max(self._backoff.wait_ns(key, now_ns, LONGEST_WAIT_S * SECOND_NS) for key in keys) / SECOND_NS
        if wait_s > LONGEST_WAIT_S:
            raise ApiError(429, "too many wrong tokens from this address; wait")
        if wait_s:
            await asyncio.sleep(wait_s)
