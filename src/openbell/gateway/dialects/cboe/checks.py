# mypyc: compile
"""Holding a request to the rows of `tags.py`, and to Cboe's limits on IDs."""

import re
from typing import Final, final

from mypy_extensions import i64

from openbell.engine.vocabulary.events import Reason
from openbell.gateway.codec.message import Message, quoted
from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES, VERSION
from openbell.gateway.dialects.cboe.tags import EACH_LETTER, ROWS_ON, Row, Use
from openbell.gateway.dialects.common.fields import UnacceptableError

NOT_SIMULATED: Final = "is valid at Cboe, and not simulated here"

_ID: Final = re.compile(r'(?:(?![,;|@"])[!-~]){1,20}')
_ACCOUNT: Final = re.compile(r"[0-9A-Za-z:]{0,16}")


def label(tag: int) -> str:
    return DICTIONARIES[VERSION].label(tag)


def invalid(tag: int, text: str, reason: Reason = Reason.BAD_INSTRUCTIONS) -> UnacceptableError:
    return UnacceptableError(reason, f"{label(tag)}: {text}", "")


def not_simulated(tag: int, what: str) -> UnacceptableError:
    return invalid(tag, f"{what} {NOT_SIMULATED}", Reason.UNSUPPORTED)


def require(message: Message, tag: i64, when: str = "") -> None:
    if not message.has(tag):
        raise invalid(tag, f"is required{when}", Reason.BAD_CAPACITY if tag == 47 else Reason.BAD_INSTRUCTIONS)


def read_name(message: Message, tag: i64) -> str:
    """A ClOrdID or a CrossID."""
    name = message.text(tag)
    if _ID.fullmatch(name) is None:
        require(message, tag)
        raise invalid(tag, 'must be 1 to 20 ASCII characters, with no space and none of , ; | @ "')
    return name


def read_account(message: Message) -> str:
    account = message.text(1)
    if account and _ACCOUNT.fullmatch(account) is None:
        raise invalid(1, "must be at most 16 letters, digits or colons")
    return account


@final
class _Rule:
    def __init__(self, row: Row) -> None:
        self.tag: int = row.tag
        self.letter: int = row.letter
        self.longest: int = row.longest
        self.values = frozenset([value.encode() for value in row.values.split()])
        self.refused = frozenset([value.encode() for value in row.refused.split()])
        self.is_refused: bool = row.use is Use.NOT_SIMULATED and not row.refused
        self.choices: str = f"{row.values} {row.refused}".strip()

    def check(self, value: bytes) -> None:
        if len(value) > self.longest:
            raise invalid(self.tag, f"must be at most {self.longest} characters")
        if self.is_refused:
            raise not_simulated(self.tag, "this field")
        if self.letter == EACH_LETTER:
            for code in value.replace(b" ", b""):
                self._check_part(bytes([code]), "")
        elif self.letter > len(value):
            return
        elif self.letter:
            self._check_part(value[self.letter - 1 : self.letter], f" as letter {self.letter}")
        elif self.choices:
            self._check_part(value, "")

    def _check_part(self, part: bytes, where: str) -> None:
        if part in self.refused:
            raise not_simulated(self.tag, part.decode() + where)
        if part not in self.values:
            reason = Reason.BAD_CAPACITY if self.tag == 47 else Reason.BAD_INSTRUCTIONS
            raise invalid(self.tag, f"{quoted(part)}{where} is not one of {self.choices}", reason)


def _rules(rows: dict[int, list[Row]]) -> dict[int, list[_Rule]]:
    """For the tags that have something to be checked."""
    return {
        tag: [_Rule(row) for row in own]
        for tag, own in rows.items()
        if any(row.values or row.use in (Use.ECHOED, Use.NOT_SIMULATED) or row.longest < 64 for row in own)
    }


_RULES: Final = {kind: _rules(rows) for kind, rows in ROWS_ON.items()}


def check_fields(message: Message, kind: str) -> None:
    rules = _RULES[kind]
    for index in range(message.count):
        own = rules.get(message.tags[index])
        if own is not None:
            value = message.value_at(index)
            for rule in own:
                rule.check(value)


def foreign_tags(message: Message, kind: str) -> list[int]:
    """Those of the body that Cboe does not define for this kind of order."""
    rows, header = ROWS_ON[kind], DICTIONARIES[VERSION].header.members
    found: set[int] = set()
    for index in range(message.count - 1):
        tag: int = message.tags[index]
        if tag not in rows and tag not in header:
            found.add(tag)
    return sorted(found)
