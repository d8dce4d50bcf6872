"""The [venue] table. Each ValueError starts with the key at fault."""

from datetime import datetime
from typing import Literal

from openbell.clock import to_ns
from openbell.config.base import Table, check_name
from openbell.marketdata.config import (
    check_range,
    check_text,
)


class VenueConfig(Table, frozen=True, kw_only=True):
    comp_id: str = "OPENBELL"
    data_dir: str = "data"
    schedule: Literal["always-open", "us", "manual"] = "always-open"
    clock: Literal["system", "manual"] = "system"
    start_time: datetime | None = None
    instruments: tuple[str, ...] | str = ""
    quoting_percent: float = 60.0
    allow_unauthenticated: bool = False
    unit: str = ""
    market_collar: bool = False
    any_session: bool | None = None  # left out, each of these two is off, except in the demo
    any_symbol: bool | None = None
    max_added_sessions: int = 1000
    max_added_symbols: int = 10_000

    def __post_init__(self) -> None:
        check_name("comp_id", self.comp_id)
        check_text("data_dir", self.data_dir, r"[^\x00]+", "a path")
        check_range("max_added_sessions", self.max_added_sessions, 0, 10_000)
        check_range("max_added_symbols", self.max_added_symbols, 0, 1_000_000)
        if not 60 <= self.quoting_percent <= 100:
            raise ValueError(f"quoting_percent: {self.quoting_percent} is not between 60 and 100")
        if self.start_time is not None:
            try:
                to_ns(self.start_time)
            except ValueError as error:
                raise ValueError(f"start_time: {error}") from None
        for path in self.instrument_files():
            check_text("instruments", path, r"[^\x00]+", "a path")

    def instrument_files(self) -> tuple[str, ...]:
        if isinstance(self.instruments, str):
            return (self.instruments,) if self.instruments else ()
        return tuple(dict.fromkeys(self.instruments))
