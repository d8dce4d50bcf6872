"""The [[script]] table, which is also the body of POST /api/scripts. Each ValueError starts with the key at fault."""

import re
from decimal import Decimal
from typing import Any, Literal

import msgspec
from msgspec import field

from openbell.config.base import Table
from openbell.engine.vocabulary.prices import parse_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY
from openbell.marketdata.config import check_text

MAX_STEPS = 100  # in one list, all of which may be taken in one turn of the loop
MAX_TAGS = 32
MAX_VALUE_BYTES = 512
MAX_WAIT_MS = 7 * 86_400_000

Action = Literal[
    "pending_new", "accept", "reject", "fill", "overfill", "pending_cancel", "cancel", "pending_replace", "replace",
    "refuse", "restate", "expire", "done_for_day", "bust", "correct", "repeat", "wait", "hold",
]  # fmt: skip
Tags = dict[str, str | int]

_SIZE_AND_PRICE = ("quantity", "percent", "price")
_EDITS = ("text", "set", "drop")
_TAKES: dict[str, tuple[str, ...]] = {
    "fill": (*_SIZE_AND_PRICE, *_EDITS),
    "overfill": (*_SIZE_AND_PRICE, *_EDITS),
    "restate": (*_SIZE_AND_PRICE, *_EDITS),
    "correct": ("fill", *_SIZE_AND_PRICE, *_EDITS),
    "bust": ("fill", *_EDITS),
    "wait": ("ms",),
    "hold": (),
}
_HIGHEST = {"quantity": MAX_QUANTITY, "percent": 1000, "ms": MAX_WAIT_MS, "fill": 1000, "nth": 1_000_000}
_SESSION_TAGS = frozenset(["8", "9", "10", "34", "35", "43", "49", "52", "56", "122", "1128"])
_ANSWERS = ("pending_cancel", "pending_replace", "replace", "refuse")
_OUT_OF_PLACE = {"then": (), "on_cancel": ("pending_replace", "replace"), "on_replace": ("pending_cancel",)}


class StepConfig(Table, frozen=True, kw_only=True, omit_defaults=True):
    do: Action
    quantity: int | None = None
    percent: int | None = None
    price: Decimal | None = None
    ms: int | None = None
    fill: int | None = None
    nth: int | None = None
    text: str | None = None
    set: Tags | None = None
    drop: tuple[int | str, ...] | None = None

    def __post_init__(self) -> None:
        takes = _TAKES.get(self.do, _EDITS)
        for key in ("ms", "fill", *_SIZE_AND_PRICE, *_EDITS):
            if getattr(self, key) is not None and key not in takes:
                raise ValueError(f"{key}: is not for {self.do}, which takes {', '.join(takes) or 'nothing'}")
        for key, highest in _HIGHEST.items():
            if getattr(self, key) is not None and not 1 <= getattr(self, key) <= highest:
                raise ValueError(f"{key}: must be from 1 to {highest}")
        if self.quantity and self.percent:
            raise ValueError("percent: give this or quantity, not both")
        if self.do == "wait" and self.ms is None:
            raise ValueError("ms: is required, to say how long to wait")
        if self.do == "correct" and self.quantity is None and self.percent is None and self.price is None:
            raise ValueError("do: correct needs the right quantity, percent or price")
        self.stored()

    def stored(self) -> dict[str, Any]:
        """As the engine takes it."""
        values = {"quantity": self.quantity, "percent": self.percent, "fill": self.fill, "nth": self.nth}
        values |= {"wait_ns": self.ms and self.ms * 1_000_000, "price": self._price()}
        given = {key: value for key, value in values.items() if value is not None}
        return {"action": self.do, **given, **({"edits": edits} if (edits := self._edits()) else {})}

    def _price(self) -> int | None:
        """It may be zero or less, as a strategy's is."""
        if self.price is None:
            return None
        try:
            if not self.price.is_finite() or abs(self.price.adjusted()) > 20:
                raise ValueError(f"{str(self.price)[:40]} is not a price")
            return parse_price(f"{self.price:f}")
        except ValueError as error:
            raise ValueError(f"price: {error}") from None

    def _edits(self) -> dict[str, str]:
        """By tag. An empty value drops it."""
        changes = {
            "text": {} if self.text is None else _fields("text", {"58": self.text}),
            "set": _fields("set", self.set or {}),
            "drop": dict.fromkeys(_fields("drop", {str(tag): "-" for tag in self.drop or ()}), ""),
        }
        edits: dict[str, str] = {}
        for key, fields in changes.items():
            for tag, value in fields.items():
                if tag in _SESSION_TAGS:
                    raise ValueError(f"{key}: tag {tag} belongs to the session, and only a fault can change it")
                if tag in edits:
                    raise ValueError(f"{key}: this step already changes tag {tag}")
                if tag in ("17", "19") and re.match(r"\d+[BS]", value):
                    raise ValueError(f"{key}: {value[:40]} has the form of a real trade's ExecID; choose another")
                edits[tag] = value
        return edits


def _fields(key: str, tags: Tags) -> dict[str, str]:
    if len(tags) > MAX_TAGS:
        raise ValueError(f"{key}: has more than the limit of {MAX_TAGS} tags")
    for tag, value in tags.items():
        if not re.fullmatch("[1-9][0-9]{0,5}", tag):
            raise ValueError(f"{key}: {tag[:40]!r} is not a tag's number, such as 55")
        if not 0 < len(str(value).encode()) <= MAX_VALUE_BYTES or "\x01" in str(value):
            raise ValueError(f"{key}: the value of tag {tag} must be 1 to {MAX_VALUE_BYTES} bytes, with no SOH")
    return {tag: str(value) for tag, value in tags.items()}


class WhenConfig(Table, frozen=True, kw_only=True, omit_defaults=True):
    session: str | None = None
    tags: Tags | None = None

    def __post_init__(self) -> None:
        if self.session is not None:
            check_text("session", self.session, "[!-~]{1,64}", "a CompID of 1 to 64 ASCII characters with no spaces")
        _fields("tags", self.tags or {})


class ScriptConfig(Table, frozen=True, kw_only=True, omit_defaults=True):
    when: WhenConfig = field(default_factory=WhenConfig)
    times: int | None = None
    then: tuple[StepConfig, ...] | None = None
    on_cancel: tuple[StepConfig, ...] | None = None
    on_replace: tuple[StepConfig, ...] | None = None

    def __post_init__(self) -> None:
        if self.times is not None and not 1 <= self.times <= MAX_QUANTITY:
            raise ValueError(f"times: must be from 1 to {MAX_QUANTITY}; leave it out for every order")
        if self.then is None and self.on_cancel is None and self.on_replace is None:
            raise ValueError("then: a script needs steps here, or in on_cancel or on_replace")
        for key, steps in self._lists().items():
            if len(steps) > MAX_STEPS:
                raise ValueError(f"{key}: has more than the limit of {MAX_STEPS} steps")
            for index, step in enumerate(steps):
                if why := _why_out_of_place(key, step, steps[:index]):
                    raise ValueError(f"{key}[{index}].{why}")

    def _lists(self) -> dict[str, tuple[StepConfig, ...]]:
        then = (StepConfig(do="accept"),) if self.then is None else self.then
        lists = {"then": then, "on_cancel": self.on_cancel, "on_replace": self.on_replace}
        return {key: steps for key, steps in lists.items() if steps is not None}

    def stored(self) -> dict[str, Any]:
        """As the engine takes it."""
        return {
            "written": msgspec.json.encode(self).decode(),
            "session": self.when.session or "",
            "fields": _fields("tags", self.when.tags or {}),
            "times": self.times or 0,
            **{key: [step.stored() for step in steps] for key, steps in self._lists().items()},
        }


def _why_out_of_place(key: str, step: StepConfig, before: tuple[StepConfig, ...]) -> str:
    """Catches the steps that could never be taken."""
    earlier = {one.do for one in before if one.nth is None}
    if "hold" in earlier:
        return "do: nothing can follow hold, since the next steps are picked by hand"
    if step.do in _OUT_OF_PLACE[key]:
        return f"do: {step.do} is not an answer to a {key.removeprefix('on_')} request"
    if key != "then":
        return ""
    if step.nth is not None:
        return "nth: counts requests, so it is only for on_cancel and on_replace"
    if "wait" in earlier:  # by which time a request may have come, and brought anything
        return ""
    if step.do in _ANSWERS:
        return f"do: {step.do} answers a request, so it belongs in on_cancel or on_replace"
    if step.do in ("bust", "correct") and not earlier & {"fill", "overfill"}:
        return f"do: there is no fill before this to {step.do}"
    return "do: there is no report before this to repeat" if step.do == "repeat" and not earlier else ""


class ScriptFile(Table, frozen=True, kw_only=True):
    script: tuple[ScriptConfig, ...]
