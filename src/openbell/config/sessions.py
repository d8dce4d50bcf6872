"""The [[session]] and [[firm]] tables. Each ValueError starts with the key at fault."""

import ipaddress

from msgspec.structs import force_setattr

from openbell.config.base import Table, check_name, read_password
from openbell.config.options import QuoteRiskConfig
from openbell.engine.vocabulary.commands import SetRiskLimits
from openbell.engine.vocabulary.prices import DOLLAR
from openbell.marketdata.config import (
    check_range,
)


class SessionConfig(Table, frozen=True, kw_only=True):
    comp_id: str = ""
    firm: str = ""
    member: str = ""
    reset_on_logon: bool = False
    cancel_on_disconnect: bool = False
    min_qty_each: bool = False
    strict: bool = False
    bystander: bool = False
    custom_tags: bool = True
    max_replaces: int = 0
    max_messages_per_s: int = 0
    appointments: tuple[str, ...] = ()
    quote_risk: QuoteRiskConfig = QuoteRiskConfig()
    drop_copy_of: tuple[str, ...] = ()
    allow_from: tuple[str, ...] = ()
    certificate_name: str = ""
    password_env: str = ""

    def __post_init__(self) -> None:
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
