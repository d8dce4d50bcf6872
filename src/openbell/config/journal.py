"""The [journal] table. Each ValueError starts with the key at fault."""

import os
import re
import ssl
from collections import UserString
from pathlib import Path
from typing import Any, Literal

from openbell.config.base import Table, read_password
from openbell.config.file import ConfigError, read_text
from openbell.marketdata.config import (
    check_range,
    check_text,
)


def _user_credentials(path: Path) -> UserString:
    """nats-py takes a UserString as the file's text, and would take a str as its path."""
    text = read_text(path)
    if not re.search(r"BEGIN NATS USER JWT-+\n\S+\n.*BEGIN USER NKEY SEED-+\nSU[A-Z2-7]{56}\n", text, re.DOTALL):
        raise ConfigError(f"journal.credentials_file: {path} is not a NATS user's .creds file")
    return UserString(text)


class JournalConfig(Table, frozen=True, kw_only=True):
    sync: Literal["disk", "os"] = "disk"
    snapshot_every: int = 1_000_000
    retain_mb: int = 0
    retain_days: float = 0
    url: tuple[str, ...] | str = ""  # the keys from here on are for a journal on NATS JetStream
    stream: str = "OPENBELL"
    replicas: int = 3
    lease_ms: int = 1500
    patience_ms: int = 15_000  # longer than NATS takes to replace a dead node as a stream's leader
    trim: bool = False
    user: str = ""
    password_env: str = ""
    token_env: str = ""
    credentials_file: str = ""
    tls_ca: str = ""
    tls_cert: str = ""
    tls_key: str = ""

    def __post_init__(self) -> None:
        check_range("snapshot_every", self.snapshot_every, 1, 10**12)
        check_range("retain_mb", self.retain_mb, 0, 10**9)
        if not 0 <= self.retain_days <= 36_500:
            raise ValueError("retain_days: must be from 0 to 36500")
        if self.url and (self.retain_mb or self.retain_days):
            raise ValueError("url: retain_mb and retain_days are for a journal in files; a stream has trim")
        for url in self.urls():
            # Not quoted, as it may hold a password.
            match = re.fullmatch(r"(?:nats|tls)://(?:[\w.-]+|\[[0-9a-fA-F:]+\])(?::(\d{1,5}))?", url)
            if match is None or not 0 < int(match[1] or 1) <= 65535:
                raise ValueError("url: each must be nats://HOST:PORT or tls://HOST:PORT, with no credentials in it")
        check_text("stream", self.stream, "[A-Za-z0-9_-]{1,64}", "1 to 64 letters, digits, dashes or underscores")
        check_range("replicas", self.replicas, 1, 5)
        check_range("lease_ms", self.lease_ms, 500, 60_000)
        check_range("patience_ms", self.patience_ms, self.lease_ms, 600_000)
        if bool(self.user) != bool(self.password_env):
            raise ValueError("user: goes with password_env, so give both or neither")
        if self.tls_key and not self.tls_cert:
            raise ValueError("tls_cert: is needed with tls_key")

    def urls(self) -> list[str]:
        return (self.url if isinstance(self.url, str) else ",".join(self.url)).replace(",", " ").split()

    def credentials(self) -> dict[str, Any]:
        """As nats-py takes them."""
        given = {
            "user": self.user,
            "password": os.fsdecode(read_password(self.password_env, "journal.password_env")),
            "token": os.fsdecode(read_password(self.token_env, "journal.token_env")),
            "user_credentials": self.credentials_file and _user_credentials(Path(self.credentials_file)),
        }
        return {key: value for key, value in given.items() if value}

    def tls_context(self) -> ssl.SSLContext | None:
        if not (self.tls_ca or self.tls_cert):
            return None
        key = "tls_ca"
        try:
            context = ssl.create_default_context(cafile=self.tls_ca or None)
            if self.tls_cert:
                key = "tls_cert"
                context.load_cert_chain(self.tls_cert, self.tls_key or None, password="")
        except OSError as error:
            text = f"cannot load {getattr(self, key)} ({error.strerror}); it must be PEM, with any key unencrypted"
            raise ConfigError(f"journal.{key}: {text}") from None
        return context
