"""Reading a session's fills and busts back from the journal, which holds the reports as they were sent."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import parse_price
from openbell.gateway.dialects.cboe.ids import EXEC_ID_LENGTH
from openbell.gateway.session.resend import split_frames

Fields = dict[int, bytes]
MARK = b"\x0137=0"  # no other dialect starts an OrderID with a zero


@dataclass
class Execution:
    """One order's part in one trade, or its bust. A package has its legs' reports, by their symbols."""

    report: Fields
    legs: dict[str, list[Fields]] = field(default_factory=dict)

    def is_bust(self) -> bool:
        return self.report[35] == b"UCC"

    def trade_id(self) -> int:
        return int(self.report[19 if self.is_bust() else 17], 36)

    def order_id(self) -> int:
        return int(self.report[37], 36)

    def buys(self) -> bool:
        """As the book has it. A strategy is kept with its first leg bought, taking series by symbol."""
        first = min(self.legs, key=lambda symbol: (not osi.is_series(symbol), symbol), default="")
        return (self.legs[first][0] if first else self.report)[54] == b"1"


def executions_in(sent: bytes) -> Iterator[Execution]:
    """From one session's messages in a batch. A package's legs directly follow it. A script's fills are left out."""
    execution: Execution | None = None
    for frame in split_frames(sent):
        if MARK not in frame or b"\x0132=" not in frame:
            continue
        report = {int(tag): value for tag, _, value in (one.partition(b"=") for one in frame.split(b"\x01")[:-1])}
        exec_id = report.get(17, b"")
        if len(exec_id) != EXEC_ID_LENGTH or not exec_id.isalnum() or exec_id.startswith(b"Z"):
            continue
        if execution is not None and _is_leg_of(execution.report, report):
            execution.legs.setdefault(symbol_of(report), []).append(report)
            continue
        if execution is not None:
            yield execution
        execution = Execution(report)
    if execution is not None:
        yield execution


def _is_leg_of(package: Fields, report: Fields) -> bool:
    return package.get(167) == b"MLEG" != report.get(167) and package[37] == report[37]


def symbol_of(report: Fields) -> str:
    symbol = report.get(21053, report[55]).decode("latin1")
    if 202 not in report:
        return symbol
    expiry = date.fromisoformat((report[200] + report[205]).decode())
    return osi.compose(symbol, expiry, report[201] == b"1", parse_price(report[202].decode()))
