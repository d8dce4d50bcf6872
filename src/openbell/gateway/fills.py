"""Reading fills back from the reports in a journal."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import parse_price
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
    names = b"|".join(b"%d" % trade_id for trade_id in trade_ids)
    wanted = re.compile(b"\x011[79]=(?:%s)[BS]" % (names or rb"\d+")).search
    for payload in payloads:
        for entry in decode_batch(payload).sessions if wanted(payload) else ():
            for frame in split_frames(entry.sent):
                if wanted(frame) and b"\x0135=8\x01" in frame and b"\x0132=" in frame:
                    fields = dict(field.partition("=")[::2] for field in frame.decode("latin1").split("\x01"))
                    if "9688" not in fields:
                        yield _fill(entry.key, fields)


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
