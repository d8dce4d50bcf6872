"""The [[away]] table, with its route. Each ValueError starts with the key at fault."""

from typing import Literal

from openbell.config.base import Table, check_name, read_password
from openbell.marketdata.config import (
    AwayVenue,
    check_address,
    check_range,
)
from openbell.marketdata.net import parse_address


class RouteConfig(Table, frozen=True, kw_only=True):
    connect: str = ""
    sender_comp_id: str = ""
    target_comp_id: str = ""
    version: Literal["FIX.4.2", "FIX.4.4"] = "FIX.4.2"
    heartbeat_s: int = 30
    reset_on_logon: bool = False
    password_env: str = ""

    def __post_init__(self) -> None:
        check_address("connect", self.connect, parse_address)
        check_name("target_comp_id", self.target_comp_id)
        if self.sender_comp_id:
            check_name("sender_comp_id", self.sender_comp_id)
        check_range("heartbeat_s", self.heartbeat_s, 1, 3600)

    def password(self) -> bytes:
        return read_password(self.password_env)


class AwayConfig(AwayVenue, frozen=True, kw_only=True, forbid_unknown_fields=True):
    route: RouteConfig | None = None
