"""An option series from a row of an instruments file. What could be read two ways is refused, with a ValueError."""

import re
from datetime import date, datetime

from openbell.config.columns import MARKS, PARTS
from openbell.engine.vocabulary import osi
from openbell.engine.vocabulary.prices import parse_price

_YES, _NO = {"y", "yes", "true", "1", "x"}, {"", "n", "no", "false", "0"}
_DATE_FORMS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d-%b-%Y",
    "%d-%b-%y",
    "%d %b %Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
    "%d.%m.%Y",
)


def read_series(symbol: str, row: dict[str, str], delimiter: str) -> str:
    """`symbol` is an OSI symbol, or a root to go with the row's expiry, put_call and strike."""
    if len(symbol) <= 8:
        return _series(symbol, row, delimiter)
    symbol = osi.clean(symbol)
    if all(row.get(part) for part in PARTS) and _series(osi.root_of(symbol), row, delimiter) != symbol:
        raise ValueError(f"the expiry, put_call and strike are not those of {symbol}")
    return symbol


def read_flag(column: str, row: dict[str, str]) -> bool:
    return _is_yes(column, row.get(column, ""))


def read_marks(row: dict[str, str]) -> frozenset[str]:
    return frozenset(mark for mark in MARKS if read_flag(mark, row))


def _series(root: str, row: dict[str, str], delimiter: str) -> str:
    for part in PARTS:
        if not row.get(part):
            raise ValueError(f"{part}: is empty, and a series needs {', '.join(PARTS)}; remove any totals or notes")
    if not osi.ROOT.fullmatch(root):
        raise ValueError(f"symbol: {root[:40]!r} is not an option root of 1 to 6 letters or digits")
    kind = row["put_call"].lower()
    if kind not in ("c", "call", "p", "put"):
        raise ValueError(f"put_call: {kind[:40]!r} is not C, P, call or put")
    return osi.compose(root, _expiry(row["expiry"]), kind[0] == "c", _strike(row["strike"], delimiter))


def _expiry(text: str) -> date:
    text = re.sub(r"[ T]0?0:00(:00)?Z?$", "", text)
    if re.fullmatch(r"\d{4}-\d\d-\d\d|\d{8}", text):
        try:
            return date.fromisoformat(text)
        except ValueError as error:
            raise ValueError(f"expiry: {text!r} is not a date: {error}") from None
    forms = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y") if re.match(r"\d\d?/", text) else _DATE_FORMS
    readings = {day for form in forms if (day := _try_date(text, form))}
    if len(readings) != 1:
        problem = "could be day first or month first" if readings else "is not a date"
        raise ValueError(f"expiry: {text[:40]!r} {problem}; write it as YYYY-MM-DD")
    return readings.pop()


def _try_date(text: str, form: str) -> date | None:
    try:
        return datetime.strptime(text, form).date()
    except ValueError:
        return None


def _strike(text: str, delimiter: str) -> int:
    number = re.sub(r"[$\s']", "", text)
    if re.fullmatch(r"[\d.,]+[eE][+-]?\d+", number):
        raise ValueError(f"strike: {text[:40]!r} has an exponent, so it may have been rounded; write it in full")
    thousands_mark = r"," if delimiter == "," else r"[.,]"
    if re.fullmatch(rf"[1-9]\d{{0,2}}{thousands_mark}\d{{3}}", number):
        raise ValueError(f"strike: {text!r} could have a decimal or a thousands mark; write it as 1500 or 1.50")
    if "," in number and "." in number:
        number = number.replace("," if number.index(",") < number.index(".") else ".", "")
    try:
        return parse_price(number.replace(",", "."))
    except ValueError as error:
        raise ValueError(f"strike: {error}") from None


def _is_yes(column: str, text: str) -> bool:
    if text.lower() not in _YES | _NO:
        raise ValueError(f"{column}: {text[:40]!r} is not yes or no")
    return text.lower() in _YES
