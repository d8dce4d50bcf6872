# mypyc: compile
"""What a session's settings allow, which Cboe calls its port attributes."""

import re
from typing import Final, final

from mypy_extensions import i64

from openbell.config.sessions import LARGEST_CBOE_ORDER, SessionConfig
from openbell.engine.vocabulary.events import Reason
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.dialects.cboe.checks import invalid
from openbell.gateway.dialects.common.fields import UnacceptableError, read_quantity

_FIRM: Final = re.compile(r"[0-9A-Za-z]{1,4}")


@final
class Port:
    def __init__(self, settings: SessionConfig) -> None:
        self.firm: str = settings.firm
        self.is_for_purges: bool = settings.purge
        self.min_qty_each: bool = settings.min_qty_each
        self._sub_id: bytes = settings.sub_id.encode()
        self._firms: frozenset[str] = frozenset(settings.executing_firms)
        self._largest: int = settings.max_order_quantity or LARGEST_CBOE_ORDER

    def check_sub_ids(self, message: Message) -> str:
        if self._sub_id and message.raw(50) != self._sub_id:
            return f"SenderSubID(50) must be {self._sub_id.decode()}, not {quoted(message.raw(50))}"
        target = message.raw(57)
        if target != b"TEST" and target != b"PROD":
            return f"TargetSubID(57) must be TEST or PROD, not {quoted(target)}"
        return ""

    def read_firm(self, message: Message, tag: i64) -> str:
        """Empty if none is given."""
        firm = message.text(tag)
        if not firm or firm == self.firm:
            return firm
        if _FIRM.fullmatch(firm) is None:
            raise invalid(tag, "must be 1 to 4 letters or digits")
        if self._firms and firm not in self._firms:
            raise invalid(tag, f"{firm} is not one of this session's executing_firms")
        return firm

    def read_size(self, message: Message, tag: i64) -> int:
        if message.decimal(tag, 0) > self._largest:
            limit = "Cboe's" if self._largest == LARGEST_CBOE_ORDER else "this session's max_order_quantity"
            raise UnacceptableError(Reason.RISK_LIMIT, f"is above the limit of {self._largest}, {limit}", "quantity")
        return read_quantity(message, tag, "quantity")
