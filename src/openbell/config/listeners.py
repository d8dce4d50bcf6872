"""The [fix] and [http] tables. Each ValueError starts with the key at fault."""

from typing import Literal

from openbell.config.base import Table
from openbell.marketdata.config import (
    check_address,
    check_range,
)
from openbell.marketdata.net import parse_address


class ListenerConfig(Table, frozen=True, kw_only=True):
    listen: str = ""
    tls_cert: str = ""
    tls_key: str = ""
    tls_client_ca: str = ""

    def __post_init__(self) -> None:
        check_address("listen", self.listen, parse_address)
        if (self.tls_key or self.tls_client_ca) and not self.tls_cert:
            raise ValueError("tls_cert: is needed with tls_key and tls_client_ca")


class FixConfig(ListenerConfig, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:9878"
    max_connections: int = 2048
    busy_poll_us: int = 1_000
    timestamp_digits: Literal[0, 3, 6, 9] = 3
    logon_timeout_s: int = 10
    max_message_bytes: int = 256 << 10
    max_unsent_bytes: int = 32 << 20

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("busy_poll_us", self.busy_poll_us, 0, 1_000_000)
        check_range("max_connections", self.max_connections, 1, 1_000_000)
        check_range("logon_timeout_s", self.logon_timeout_s, 1, 3600)
        check_range("max_message_bytes", self.max_message_bytes, 1 << 10, 16 << 20)
        check_range("max_unsent_bytes", self.max_unsent_bytes, 256 << 10, 1 << 40)


class HttpConfig(ListenerConfig, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:8080"
