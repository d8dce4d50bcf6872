# mypyc: compile
"""Finding what a request says that the venue does not act on."""

from typing import Final

from mypy_extensions import i64

from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.osi import is_series, root_of
from openbell.engine.vocabulary.terms import Side
from openbell.gateway.codec.dictionary import USER_DEFINED_FROM, Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.common.fields import UnacceptableError
from openbell.gateway.dialects.common.instruments import read_symbol
from openbell.gateway.dialects.dialect import Remark
from openbell.gateway.dialects.openbell.tags import CBOE_NAMES, ROWS, Sort, Use

_TAG_LIMIT: Final = max(ROWS) + 1
_MAY_BE_IGNORED: Final = bytes(
    [
        ROWS[tag].sort is Sort.NOT_ACTED_ON or ROWS[tag].only is not None if tag in ROWS else tag >= USER_DEFINED_FROM
        for tag in range(_TAG_LIMIT)
    ]
)
_NAMED: Final = 12  # in one Text


def review(request: Message, terms: NewOrder, filled: int, now_ns: int, dictionary: Dictionary) -> Remark | None:
    """`terms` and `filled` are those of the order that the request makes or names."""
    is_cancel = request.char(35) == ord("F")
    ignored: list[int] | None = None
    unknown: set[int] | None = None
    limit: i64 = _TAG_LIMIT
    for index in range(request.count):
        tag = request.tags[index]
        if tag <= 0 or (tag < limit and not _MAY_BE_IGNORED[tag]) or (tag == 44 and request.char(40) == ord("2")):
            continue
        if tag not in ROWS:
            unknown = unknown or set()
            unknown.add(tag)
        elif (ignored is None or tag not in ignored) and _is_ignored(request, index, terms, now_ns, is_cancel):
            ignored = [*(ignored or []), tag]
    mismatched = _mismatches(request, terms, filled) if is_cancel else None
    if ignored is None and mismatched is None and unknown is None:
        return None
    remark = remark_on(ignored or [], mismatched or [], dictionary)
    if unknown is not None:
        remark.unknown = sorted(unknown)
    return remark


def remark_on(ignored: list[int], mismatched: list[int], dictionary: Dictionary) -> Remark:
    parts = [f"not acted on here: {_listed(ignored, dictionary)}"] if ignored else []
    if mismatched:
        parts.append(f"not as on the order: {_listed(mismatched, dictionary)}")
    return Remark(ignored, mismatched, "; ".join(parts))


def _listed(tags: list[int], dictionary: Dictionary) -> str:
    labels = [f"{CBOE_NAMES[tag]}({tag})" if tag in CBOE_NAMES else dictionary.label(tag) for tag in tags[:_NAMED]]
    return ", ".join(labels + [str(tag) for tag in tags[_NAMED:]])


def _is_ignored(request: Message, index: i64, terms: NewOrder, now_ns: int, is_cancel: bool) -> bool:
    row = ROWS[request.tags[index]]
    only = row.only
    if only is None:
        return True
    if is_cancel and row.sort is Sort.ACTED_ON:  # it only repeats the order's terms
        return False
    return not only(Use(request.value_at(index), request, terms, now_ns))


def _mismatches(cancel: Message, terms: NewOrder, filled: int) -> list[int] | None:
    symbol = cancel.has(55) and not _names_the_instrument(cancel, terms)
    side = cancel.has(54) and not _names_the_side(cancel.char(54), terms.side)
    size: int = cancel.decimal(38, 0) if cancel.has(38) else 0
    quantity = size != 0 and size != terms.quantity and size != terms.quantity - filled
    account = cancel.has(1) and bool(terms.account) and cancel.text(1) != terms.account
    if not (symbol or side or quantity or account):
        return None
    return [tag for tag, differs in ((55, symbol), (54, side), (38, quantity), (1, account)) if differs]


def _names_the_side(code: i64, side: Side) -> bool:
    """Any kind of sale agrees with any other, since a replace may move between them."""
    if side is Side.BUY:
        return code == ord("1")
    return code == ord("2") or code == ord("5") or code == ord("6")


def _names_the_instrument(cancel: Message, terms: NewOrder) -> bool:
    """A series' root will do, and a complex order has no symbol of its own to disagree with."""
    given = cancel.text(55)
    if given == terms.symbol and not cancel.has(65) and not cancel.has(202):
        return True
    if given == "[N/A]" or terms.instructions.leg_symbols is not None:
        return True
    if is_series(terms.symbol) and given == root_of(terms.symbol) and not cancel.has(202):
        return True
    try:
        return read_symbol(cancel, "") == terms.symbol
    except UnacceptableError:
        return False
