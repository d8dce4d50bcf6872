"""Reading fills back from the reports in a journal. Whatever their dialect, they get the ExecIDs of our own."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import parse_price
from openbell.gateway.dialects.cboe import journaled
from openbell.gateway.dialects.cboe.ids import EXEC_ID_LENGTH, ORDER_ID_LENGTH, spell_id
from openbell.gateway.session.resend import split_frames
from openbell.journal.batch import decode_batch


@dataclass(frozen=True)
class Fill:
    """One side of a trade, as its owner was told. `busts` is set on the report that undoes it."""

    session: str
    exec_id: str
    busts: str
    time: str
    symbol: str
    side: str
    quantity: int
    price: int
    order_id: int
    cl_ord_id: str
    liquidity: str
    venue: str
    multileg: str


def fills_in(payloads: Iterable[bytes], trade_ids: Iterable[int] = ()) -> Iterator[Fill]:
    """Of these trades, or else all, but no drop copies. A report that waited through a reset comes twice."""
    numbers = set(trade_ids)
    decimal = b"|".join(b"%d" % number for number in numbers) or rb"\d+"
    base_36 = b"|".join(spell_id(number, EXEC_ID_LENGTH) for number in numbers) or rb"[0-9A-Z]{9}"
    is_wanted = re.compile(b"\x011[79]=(?:%s)[BS]" % decimal).search
    may_be_wanted = re.compile(b"\x011[79]=(?:(?:%s)[BS]|(?:%s)\x01)" % (decimal, base_36)).search
    for payload in payloads:
        for entry in decode_batch(payload).sessions if may_be_wanted(payload) else ():
            for frame in split_frames(entry.sent):
                if is_wanted(frame) and b"\x0135=8\x01" in frame and b"\x0132=" in frame:
                    fields = dict(field.partition("=")[::2] for field in frame.decode("latin1").split("\x01"))
                    if "9688" not in fields and not fields["37"].startswith("0"):
                        yield _fill(entry.key, fields)
            for execution in journaled.executions_in(entry.sent) if journaled.MARK in entry.sent else ():
                if 9688 not in execution.report and (not numbers or execution.trade_id() in numbers):
                    yield from _cboe_fills(entry.key, execution)


def order_marks(order_id: int) -> list[bytes]:
    """Any batch with a report on the order has one of these."""
    return [b"\x0137=%d\x01" % order_id, b"\x0137=%s\x01" % spell_id(order_id, ORDER_ID_LENGTH)]


def trade_number(text: str) -> int:
    """From a trade's ID, or from a fill's ExecID in any dialect. Zero if it is neither."""
    if re.fullmatch("[0CR][0-9A-Z]{8}", text):
        return int(text, 36)
    found = re.fullmatch("([0-9]{1,18})(?:[BS][0-9]?)?", text)
    return int(found[1]) if found else 0


def _cboe_fills(session: str, execution: journaled.Execution) -> Iterator[Fill]:
    name = f"{execution.trade_id()}{'B' if execution.buys() else 'S'}"
    for leg, reports in enumerate([[execution.report], *execution.legs.values()]):
        fields = {tag: value.decode("latin1") for tag, value in reports[0].items()}
        exec_id, liquidity = name + (str(leg) if leg else ""), fields.get(9730, "")[:1]
        yield Fill(
            session,
            fields[17] if execution.is_bust() else exec_id,
            exec_id if execution.is_bust() else "",
            fields[60],
            journaled.symbol_of(reports[0]),
            fields[54],
            sum(int(report[32]) for report in reports),
            parse_price(fields[31]),
            execution.order_id(),
            fields[11],
            liquidity,
            fields.get(375, "") if liquidity == "X" else "",  # a bust names no venue
            "2" if leg else "3" if execution.legs else "",
        )


def _fill(session: str, fields: dict[str, str]) -> Fill:
    symbol = fields["55"]
    if "202" in fields:
        expiry = date.fromisoformat(fields.get("541") or fields["200"] + fields["205"])
        symbol = osi.compose(symbol, expiry, fields["201"] == "1", parse_price(fields["202"]))
    return Fill(
        session,
        fields["17"],
        fields.get("19", ""),
        fields["60"],
        symbol,
        fields["54"],
        int(fields["32"]),
        parse_price(fields["31"]),
        int(fields["37"]),
        fields["11"],
        fields.get("9730", ""),
        fields.get("375", ""),
        fields.get("442", ""),
    )
