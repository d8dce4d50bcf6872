"""The [[session]] and [[firm]] tables. Each ValueError starts with the key at fault."""

import ipaddress
from typing import Literal

from msgspec.structs import force_setattr

from openbell.config.base import Table, check_name, read_password
from openbell.config.options import QuoteRiskConfig
from openbell.engine.vocabulary.commands import CancelOnDisconnect, ConfigureSession, SetRiskLimits
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.marketdata.config import (
    check_range,
    check_text,
)

_BY_DIALECT = -(2**62)  # a number that was left out
_DIALECT_KEYS = ("cancel_on_disconnect", "report_refills", "max_replaces", "max_messages_per_s", "max_order_quantity")
_DEFAULTS = {"openbell": (False, False, 0, 0, 0), "cboe": (True, True, 1295, 5000, 25_000)}
# The keys that a dialect has no use for, and what it asks of the engine.
_UNUSED = {"openbell": ("purge", "sub_id", "executing_firms", "max_order_quantity"), "cboe": ()}
_RULES = {"openbell": (), "cboe": ("reuses_ids", "lenient_replaces", "market_collar", "describes_fills")}
LARGEST_CBOE_ORDER = 999_999


class SessionConfig(Table, frozen=True, kw_only=True):
    comp_id: str = ""
    firm: str = ""
    member: str = ""
    dialect: Literal["openbell", "cboe"] = "openbell"
    reset_on_logon: bool = False
    cancel_on_disconnect: bool | None = None
    report_refills: bool | None = None
    min_qty_each: bool = False
    strict: bool = False
    bystander: bool = False
    custom_tags: bool = True
    max_replaces: int = _BY_DIALECT
    max_messages_per_s: int = _BY_DIALECT
    appointments: tuple[str, ...] = ()
    quote_risk: QuoteRiskConfig = QuoteRiskConfig()
    drop_copy_of: tuple[str, ...] = ()
    allow_from: tuple[str, ...] = ()
    certificate_name: str = ""
    password_env: str = ""
    purge: bool = False
    sub_id: str = ""
    executing_firms: tuple[str, ...] = ()
    max_order_quantity: int = _BY_DIALECT

    def __post_init__(self) -> None:
        for key, default in zip(_DIALECT_KEYS, _DEFAULTS[self.dialect], strict=True):
            if getattr(self, key) in (None, _BY_DIALECT):
                force_setattr(self, key, default)
        for key in _UNUSED[self.dialect]:
            if getattr(self, key):
                raise ValueError(f'{key}: is only for a session with dialect = "cboe"')
        force_setattr(self, "firm", self.firm or self.comp_id)
        force_setattr(self, "member", self.member or self.firm)
        for key in ("comp_id", "firm", "member"):
            check_name(key, getattr(self, key))
        force_setattr(self, "appointments", tuple(root.strip().upper() for root in self.appointments))
        for network in self.allow_from:
            try:
                ipaddress.ip_network(network, strict=False)
            except ValueError:
                raise ValueError(
                    f"allow_from: {network[:60]!r} is not an address, or a network such as 10.1.0.0/16"
                ) from None
        check_range("max_messages_per_s", self.max_messages_per_s, 0, 10**7)
        check_range("max_replaces", self.max_replaces, 0, 10**9)
        check_range("max_order_quantity", self.max_order_quantity, 0, LARGEST_CBOE_ORDER)
        if self.sub_id:
            check_name("sub_id", self.sub_id)
        for firm in self.executing_firms:
            check_text("executing_firms", firm, "[A-Za-z0-9]{1,4}", "1 to 4 letters or digits")
        if self.purge and self.drop_copy_of:
            raise ValueError("purge: a drop-copy session only receives reports")

    def rules(self, name: str, firm: str, member: str) -> ConfigureSession:
        rules = dict.fromkeys(_RULES[self.dialect], True) | {"reports_refills": bool(self.report_refills)}
        return ConfigureSession(name, firm, member, self.max_replaces, **rules)

    def on_disconnect(self, name: str) -> CancelOnDisconnect:
        return CancelOnDisconnect(name, keeps_auction_orders=self.dialect == "cboe")

    def password(self) -> bytes:
        return read_password(self.password_env)


class FirmConfig(Table, frozen=True, kw_only=True):
    """Zero is no limit."""

    name: str = ""
    max_order_quantity: int = 0
    max_order_notional: int = 0  # dollars
    price_collar_percent: float = 0
    max_open_orders: int = 0

    def __post_init__(self) -> None:
        for key in ("max_order_quantity", "max_order_notional", "max_open_orders"):
            check_range(key, getattr(self, key), 0, 10**13)
        if self.price_collar_percent and not 0.01 <= self.price_collar_percent <= 1000:
            raise ValueError(f"price_collar_percent: {self.price_collar_percent} is not between 0.01 and 1000")

    def limits(self) -> SetRiskLimits:
        notional, collar_bps = self.max_order_notional * DOLLAR, round(self.price_collar_percent * 100)
        return SetRiskLimits(self.name, self.max_order_quantity, notional, collar_bps, self.max_open_orders)
