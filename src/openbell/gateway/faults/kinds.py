"""What an operator can ask for. The command line reads this too, so it imports nothing of the venue."""

from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "disconnect", "skip", "lose", "resend", "silence", "delay",
    "damaged", "wrong_length", "wrong_start", "wrong_checksum", "cut_short", "cut_off", "bytewise", "duplicate",
    "logon_too_high", "invalid_logon", "no_logon",
    "too_low", "early_gap_fill", "gap_fill", "lowering_gap_fill", "reset_upward", "lowering_reset",
    "crossed_resend", "second_gap", "one_request", "test_request", "reject", "logout",
    "late_original_time", "no_original_time", "wrong_version", "wrong_comp_id", "stale_time",
    "undefined_type", "unsupported_type", "unknown_tag", "missing_tag", "foreign_tag", "empty_tag",
    "value_out_of_range", "ill_formed_value", "misplaced_tag", "repeated_tag", "wrong_group_count", "wrong_group_order",
    "clear",
]  # fmt: skip

OF_LOGON = ("logon_too_high", "invalid_logon", "no_logon")
LEAVING_NUMBERS = ("skip", "logon_too_high", "early_gap_fill", "gap_fill", "reset_upward", "one_request")
SETTINGS = {
    **dict.fromkeys([*LEAVING_NUMBERS, "lose"], "count"),
    "resend": "from_seq",
    "silence": "ms",
    "delay": "ms",
}


@dataclass(frozen=True)
class Fault:
    kind: str
    count: int = 1
    from_seq: int = 1
    ms: int = 1000
