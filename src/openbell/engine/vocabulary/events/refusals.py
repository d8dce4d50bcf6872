"""Why a request was refused."""

from dataclasses import dataclass
from enum import IntEnum


class Reason(IntEnum):
    """Why a request was refused. The names label the reject metric."""

    UNKNOWN_SYMBOL = 1
    NOT_OPEN = 2
    DUPLICATE_CL_ORD_ID = 3
    BAD_QUANTITY = 4
    BAD_PRICE = 5
    BAD_INSTRUCTIONS = 6
    UNSUPPORTED = 7
    UNKNOWN_ORDER = 8
    TOO_LATE = 9
    PENDING = 10
    NOT_REPLACEABLE = 11
    BAD_CAPACITY = 12
    BAD_STRATEGY = 13
    BLOCKED = 14
    NO_AUCTION = 15
    BAD_SPREAD = 16
    RISK_LIMIT = 17
    KILL_SWITCH = 18
    THROTTLED = 19
    QUARANTINED = 20
    LOCKED_OUT = 21
    NO_LOCATE = 22
    NO_ROUTE = 23


@dataclass
class Refusal:
    """`term` names the field of the order that is at fault, so that the gateway can name its tag."""

    reason: Reason
    text: str
    term: str = ""
