# mypyc: compile
"""The parts of a report that are the same in any dialect."""

from typing import Final, final

from librt.strings import BytesWriter

from openbell.engine.vocabulary.terms import Status
from openbell.gateway.codec.wire import Stamper, put
from openbell.gateway.dialects.common.fields import MAX_ECHO_LENGTH
from openbell.journal.state import VenueState

_STATUSES: Final = {
    Status.FILLED: b"2",
    Status.CANCELLED: b"4",
    Status.CANCEL_PENDING: b"6",
    Status.REJECTED: b"8",
    Status.EXPIRED: b"C",
    Status.REPLACE_PENDING: b"E",
    Status.PENDING_NEW: b"A",
    Status.DONE_FOR_DAY: b"3",
}


def ord_status(status: Status, filled: int) -> bytes:
    if status is Status.LIVE:
        return b"1" if filled else b"0"
    return _STATUSES[status]


def echo(body: BytesWriter, tag: bytes, value: bytes) -> None:
    if value:
        put(body, tag, value[:MAX_ECHO_LENGTH])


@final
class ReportStamps:
    """Reports' numbers and times. All sessions share one, so that a copy bears its original's number in any dialect."""

    def __init__(self, state: VenueState, timestamp_digits: int) -> None:
        self._state = state
        self._transact_times = Stamper(timestamp_digits)
        self._expire_times = Stamper(timestamp_digits)

    def next_exec_id(self) -> int:
        self._state.last_exec_id += 1
        return self._state.last_exec_id

    def last_exec_id(self) -> int:
        return self._state.last_exec_id

    def transact_time(self, time_ns: int) -> bytes:
        return self._transact_times.stamp(time_ns)

    def expire_time(self, time_ns: int) -> bytes:
        return self._expire_times.stamp(time_ns)
