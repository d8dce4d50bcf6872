"""Reading an away venue's execution reports, and checking each against the order that was routed (rule N5)."""

from openbell.engine.lifecycle.routes import RouteRecord
from openbell.engine.vocabulary.commands import AmendRoutedFill, RouteReport
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.prices import MAX_PRICE, format_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY, Side
from openbell.gateway.codec.message import Message

FINAL_STATUSES = frozenset([b"2", b"3", b"4", b"8", b"C"])
_UNKNOWN_ORDER = 5
_MAX_EXEC_ID = 128
_BUYS, _SELLS = frozenset([b"1", b"3"]), frozenset([b"2", b"4", b"5", b"6"])


def why_not_about(record: RouteRecord, report: Message) -> str:
    """Why a report that bears a routed order's ClOrdID cannot be about it."""
    if report.raw(39) == b"8":  # a venue that does not know an order cannot describe it
        return ""
    symbol = _bare(report.text(55))
    names = [record.symbol, root_of(record.symbol)] if is_series(record.symbol) else [record.symbol]
    if symbol and not {symbol, symbol + _bare(report.text(65))} & {_bare(name) for name in names}:
        return f"the routed order is in {record.symbol}"
    if report.raw(54) in (_SELLS if record.side is Side.BUY else _BUYS):
        return "the routed order is on the other side"
    return ""


def _bare(symbol: str) -> str:
    """Venues pad and punctuate a symbol in their own ways."""
    return "".join(filter(str.isalnum, symbol.upper()))


def read_report(record: RouteRecord, report: Message, in_doubt: bool, was_asked: bool) -> RouteReport:
    """Where a field is missing this errs toward shares having traded, since the rest will be offered again.

    `was_asked` says that we have sent a status request about the order.
    """
    status, filled, last_quantity = report.raw(39), report.decimal(14, 0), report.decimal(32, 0)
    unreadable = filled > MAX_QUANTITY or (filled < 0 and bool(report.raw(14)))
    if filled <= 0 and status == b"2":
        filled, unreadable = max(record.quantity, record.filled), False
    elif filled < 0 or unreadable:
        is_new = not report.is_yes(97) and 0 < last_quantity <= MAX_QUANTITY - record.filled
        filled = record.filled + (last_quantity if is_new else 0)
    answers_status = report.raw(20) == b"3" or report.raw(150) == b"I" or report.integer(103) == _UNKNOWN_ORDER
    unknown, done = status == b"8" and (answers_status or in_doubt), status in FINAL_STATUSES
    contradicts = (status == b"2" and filled < record.quantity) or (filled < record.filled and not unknown)
    rejected = status == b"8" and not (unknown and was_asked)
    price = _price(record, report, filled, last_quantity)
    doubted = done and (unreadable or contradicts)
    exec_id = _exec_id(report, 17) if 0 < last_quantity == filled - record.filled else ""
    return RouteReport(record.id, filled, price, done, unknown, rejected, doubted, exec_id)


def _exec_id(report: Message, tag: int) -> str:
    return report.text(tag)[:_MAX_EXEC_ID]


def is_amendment(report: Message) -> bool:
    return report.raw(20) in (b"1", b"2") or report.raw(150) in (b"G", b"H")


def is_stale(record: RouteRecord, report: Message, has_ended: bool) -> bool:
    """After a bust or a correction, a repeat of an earlier report has a total that would bring the fill back."""
    if not record.is_amended():
        return False
    return record.has_relayed(_exec_id(report, 17)) or (has_ended and report.decimal(32, 0) <= 0)


def read_amendment(record: RouteRecord, report: Message) -> AmendRoutedFill | str:
    """A bust or a correction, or why it cannot be relayed."""
    ref_id, exec_id, filled = _exec_id(report, 19), _exec_id(report, 17), report.decimal(14, 0)
    if not record.standing(ref_id):
        return "it busts or corrects a trade, and its ExecRefID names no fill of ours that stands"
    filled = min(filled, MAX_QUANTITY)
    if report.raw(20) == b"1" or report.raw(150) == b"H":
        return AmendRoutedFill(record.id, ref_id, exec_id, 0, 0, filled)
    shares, price = report.decimal(32, 0), report.decimal(31, 4)
    if not (exec_id and 0 < shares <= MAX_QUANTITY - record.filled and 0 < price <= MAX_PRICE):
        return "it corrects a trade, and lacks an ExecID, or a size and a price that can be true"
    return AmendRoutedFill(record.id, ref_id, exec_id, shares, price, filled)


def _price(record: RouteRecord, report: Message, filled: int, last_quantity: int) -> int:
    """Of the shares that are new to us. Zero if the report gives none that can be true."""
    shares, price, average = filled - record.filled, report.decimal(31, 4), report.decimal(6, 6)
    if shares > 0 and average > 0 and (not 0 < price <= MAX_PRICE or 0 <= last_quantity < shares):
        # It sums up fills that we missed, and its average covers the ones that we did not.
        price = (average * filled - record.notional * 100 + shares * 50) // (shares * 100)
    elif price <= 0 < average:
        price = (average + 50) // 100
    return price if 0 < price <= MAX_PRICE else 0


def faults_in(record: RouteRecord, answer: RouteReport, has_ended: bool) -> list[str]:
    """What an operator should take up with the venue."""
    faults = ["its sizes contradict themselves or its earlier reports"] if answer.doubted and not has_ended else []
    if answer.filled <= record.filled:
        return faults
    if answer.filled > record.quantity:
        faults.append(f"only {record.quantity} shares were routed")
    elif has_ended:
        faults.append("the routed order had ended")
    if not answer.price:
        faults.append(f"it has no usable price, so the routed price of {format_price(record.price)} is taken")
    elif (answer.price - record.price) * record.sign() > 0:
        faults.append(f"{format_price(answer.price)} is through the routed price of {format_price(record.price)}")
    return faults
