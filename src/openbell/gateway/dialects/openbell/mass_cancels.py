"""Finding what a mass cancel or a quote cancel says in vain, most of which would have narrowed it."""

from openbell.engine.vocabulary.osi import is_series
from openbell.gateway.codec.dictionary import USER_DEFINED_FROM, Dictionary
from openbell.gateway.codec.message import Message
from openbell.gateway.dialects.dialect import Remark
from openbell.gateway.dialects.openbell.review import remark_on
from openbell.gateway.dialects.openbell.tags import ROWS, Sort

# A trading session, a market, its segment and a kind of quote, each with the value that leaves nothing out.
_FILTERS = {336: b"ALL", 1300: b"", 1301: b"", 537: b"1"}
_SERIES_TERMS = frozenset([200, 201, 202, 205, 541])
_NEVER_USED = frozenset([313, 314, 315, 316, 542, 600])  # a series' terms given as an underlying's, and legs
_NAMES = frozenset([55, 65, 48, 311, 309])
_NO_NAME = frozenset([b"[N/A]", b"N/A", b"NA", b"*"])  # for a dictionary that requires a symbol
_RISK_RESET = 9692


def review_mass_cancel(request: Message, dictionary: Dictionary) -> Remark | None:
    ignored, unknown = set[int](), set[int]()
    for index in range(request.count):
        tag = request.tags[index]
        if tag in _FILTERS:
            if request.value_at(index) != _FILTERS[tag]:
                ignored.add(tag)
        elif tag in ROWS:
            if ROWS[tag].sort is Sort.NOT_ACTED_ON:
                ignored.add(tag)
        elif tag >= USER_DEFINED_FROM and (tag != _RISK_RESET or request.msg_type != b"Z"):
            unknown.add(tag)
    if request.msg_type == b"q":
        scope = request.text(530)
        ignored.update(_unused(request, scope == "1", scope == "2", False))
    else:
        scope = request.text(298)
        for start, end in request.entries(295):
            ignored.update(_unused(request.view(start, end), scope == "1", scope == "3", True))
    if not ignored and not unknown:
        return None
    remark = remark_on(sorted(ignored), [], dictionary)
    remark.unknown = sorted(unknown)
    return remark


def _unused(instrument: Message, by_instrument: bool, by_class: bool, only_options: bool) -> list[int]:
    """The tags that pick out less than the request's scope takes."""
    is_one_series = by_instrument and (instrument.has(202) or is_series(instrument.text(55)))
    unused = [tag for tag in _NEVER_USED if instrument.has(tag)]
    if not is_one_series:
        unused += [tag for tag in _SERIES_TERMS if instrument.has(tag)]
    if not by_instrument and not by_class:
        unused += [tag for tag in _NAMES if instrument.has(tag) and instrument.raw(tag) not in _NO_NAME]
        if instrument.has(167) and not (only_options and instrument.raw(167) == b"OPT"):
            unused.append(167)
    return unused
