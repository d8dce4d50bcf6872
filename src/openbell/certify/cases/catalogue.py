"""Every case, in the order of a run. The session cases have the numbers of FIX's Session Layer Test Cases."""

from collections.abc import Callable
from dataclasses import dataclass

from openbell.certify.cases import connection, order_states, recovery, validation
from openbell.certify.connector import Connector

Play = Callable[[Connector], str]


@dataclass(frozen=True)
class Case:
    id: str
    title: str
    expected: str
    play: Play
    group: str

    @property
    def slow(self) -> bool:
        """It waits on the client's heartbeat interval."""
        return self.id in ("4a", "6")


_GAP = "a ResendRequest for the gap"
_IGNORED = "the message to be ignored, and asked for after the next"
_QUIET = "nothing more for the finished order"
_CHAINED = "the next request to name the last accepted ClOrdID"
_COUNTED = f"{_CHAINED}, and to count the fills"


def _reject(reason: int) -> str:
    return f"a Reject with 373={reason}, and the message to be counted"


_SESSION: list[tuple[str, str, str, Play]] = [
    ("1Bc", "A Logon with too high a number", _GAP, connection.logon_too_high),
    ("1Bd", "An invalid Logon", "a disconnect", connection.invalid_logon),
    ("1Be", "Another message in place of the Logon", "a disconnect", connection.no_logon),
    ("2b", "A gap", _GAP, recovery.gap),
    ("2c", "Too low a number", "a Logout and a disconnect", recovery.too_low),
    ("2d", "A garbled message", _IGNORED, validation.damaged),
    ("2e", "A duplicate with 43=Y", "the duplicate to be ignored", recovery.duplicate),
    ("2f", "OrigSendingTime after SendingTime", "a Reject with 373=10", validation.late_original_time),
    ("2g", "43=Y without OrigSendingTime", "a Reject with 373=1", validation.no_original_time),
    ("2i", "Another BeginString", "a Logout and a disconnect", validation.wrong_version),
    ("2k", "Another CompID", "a Reject with 373=9, and a Logout", validation.wrong_comp_id),
    ("2m", "A wrong BodyLength", _IGNORED, validation.wrong_length),
    ("2o", "A stale SendingTime", "a Reject with 373=10, and a Logout", validation.stale_time),
    ("2q", "An undefined MsgType", _reject(11), validation.undefined_type),
    ("2r", "An unsupported MsgType", "a BusinessMessageReject with 380=3", validation.unsupported_type),
    ("2t", "The first three fields out of order", _IGNORED, validation.wrong_start),
    ("3b", "A wrong CheckSum", _IGNORED, validation.wrong_checksum),
    ("4a", "An idle session", "a Heartbeat each interval", connection.heartbeats),
    ("4b", "A TestRequest", "a Heartbeat that echoes 112", connection.echo),
    ("6", "A silent venue", "a TestRequest, and in time a disconnect", connection.silence),
    ("7", "A Reject", "the Reject to be counted", connection.rejected),
    ("8", "A ResendRequest", "application messages with 43=Y and 122, and gap fills", recovery.resend),
    ("10a", "A gap fill that comes early", _GAP, recovery.early_gap_fill),
    ("10b", "A gap fill in order", "a move to NewSeqNo", recovery.gap_fill_in_order),
    ("10e", "A gap fill that lowers the number", "a Reject, and no change of number", recovery.lowering_gap_fill),
    ("11a", "A reset upward", "a move to NewSeqNo, whatever 34 is", recovery.reset_upward),
    ("11c", "A reset that lowers the number", "a Reject, and no change of number", recovery.lowering_reset),
    ("13b", "A Logout", "a Logout in answer", connection.logout),
    ("14a", "An unknown tag", _reject(0), validation.unknown_tag),
    ("14b", "A missing tag", _reject(1), validation.missing_tag),
    ("14c", "A tag of another message", _reject(2), validation.foreign_tag),
    ("14d", "An empty tag", _reject(4), validation.empty_tag),
    ("14e", "A value out of range", _reject(5), validation.value_out_of_range),
    ("14f", "An ill-formed value", _reject(6), validation.ill_formed_value),
    ("14g", "A header tag in the body", _reject(14), validation.misplaced_tag),
    ("14h", "A repeated tag", _reject(13), validation.repeated_tag),
    ("14i", "A group with a wrong count", _reject(16), validation.wrong_group_count),
    ("14j", "A group out of order", _reject(15), validation.wrong_group_order),
    ("16", "A cut line", "a Logon with the next number or a reset, and recovery", connection.cut_line),
    ("20", "A ResendRequest while the venue owes a resend", "the request to be served", recovery.crossed_requests),
    ("second-gap", "A second gap during recovery", "a ResendRequest for that gap too", recovery.second_gap),
    ("one-request", "Three messages after a gap", "one ResendRequest", recovery.one_request),
    ("bytewise", "A message a byte at a time", "the message to be read whole", connection.byte_by_byte),
]

_ORDER: list[tuple[str, str, str, Play]] = [
    ("D1", "Fills in parts", _QUIET, order_states.fills_in_parts),
    ("D2", "A part fill, then done for day", _QUIET, order_states.done_for_day),
    ("D3", "A cancel", _QUIET, order_states.cancel),
    ("D4", "Fills while a cancel is pending", _QUIET, order_states.fills_during_cancel),
    ("D5", "A full fill crosses a cancel", _QUIET, order_states.fill_crosses_cancel),
    ("D6", "A larger quantity, unfilled", _CHAINED, order_states.raise_unfilled),
    ("D7", "A larger quantity, part filled", _COUNTED, order_states.raise_part_filled),
    ("D8", "A larger quantity, filled", _COUNTED, order_states.raise_filled),
    ("D9", "A full fill crosses a replace", _QUIET, order_states.fill_crosses_replace),
    ("D10", "A smaller quantity, above CumQty", _COUNTED, order_states.lower_above_fills),
    ("D11", "A smaller quantity, at CumQty", _QUIET, order_states.lower_to_fills),
    ("D12", "A smaller quantity, below CumQty", _QUIET, order_states.lower_below_fills),
    ("D13", "Two replaces in turn", _COUNTED, order_states.replaces_in_turn),
    ("D14", "A replace is refused", _COUNTED, order_states.replace_refused),
    ("D15", "A pending replace is refused", _COUNTED, order_states.pending_replace_refused),
    ("D16", "Two replaces at once", _COUNTED, order_states.replaces_at_once),
    ("unsolicited", "An unsolicited cancel", _QUIET, order_states.unsolicited_cancel),
    ("restate", "A restatement", f"{_CHAINED}, and the new quantity", order_states.restatement),
    ("bust", "A busted fill", "the next request to leave out the busted fill", order_states.bust),
    ("correct", "A corrected fill", "the next request to count the fill as corrected", order_states.correction),
    ("repeat", "A fill repeated with 97=Y", "the next request to count the fill once", order_states.repeated_fill),
    ("overfill", "An overfill", _QUIET, order_states.overfill),
]

CASES = [*(Case(*row, "session") for row in _SESSION), *(Case(*row, "order") for row in _ORDER)]


def named(names: str) -> list[Case]:
    """From a list of ids and groups, in any case. A number such as 14 stands for its lettered cases."""
    chosen: set[str] = set()
    for name in names.replace(",", " ").split():
        found = {case.id for case in CASES if name.lower() in _names_of(case)}
        if not found:
            raise ValueError(f"there is no case {name!r}; --list shows them")
        chosen |= found
    return [case for case in CASES if case.id in chosen]


def _names_of(case: Case) -> set[str]:
    number = case.id.rstrip("Babcdefghijkmoqrt") if case.id[0].isdigit() else case.id
    return {case.id.lower(), number.lower(), case.group, "slow" if case.slow else case.group}
