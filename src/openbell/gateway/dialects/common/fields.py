# mypyc: compile
"""Reading one of an order's terms from a valid message, or saying why it will not do."""

from typing import Final, TypeVar

from mypy_extensions import i64

from openbell.engine.vocabulary.events import Reason, Refusal
from openbell.engine.vocabulary.prices import MAX_PRICE, format_price
from openbell.engine.vocabulary.terms import MAX_QUANTITY
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.values import TOO_FINE

T = TypeVar("T")

# These are kept for as long as the order is remembered, so they need a limit.
MAX_ID_LENGTH: Final = 64
MAX_REPLY_TO_BYTES: Final = 256
MAX_ECHO_LENGTH: Final = 256  # of a value that a refusal quotes back


class UnacceptableError(Exception):
    """A well-formed request that we will not take."""

    def __init__(self, reason: Reason, text: str, term: str) -> None:
        super().__init__(text)
        self.refusal = Refusal(reason, text, term)


def read_coded(message: Message, tag: i64, table: dict[int, T], default: T, term: str) -> T:
    code = message.char(tag)
    if not code:
        return default
    value = table.get(code)
    if value is None:
        supported = " ".join([chr(known) for known in table])
        raise UnacceptableError(Reason.UNSUPPORTED, f"{chr(code)} is not supported here; use one of {supported}", term)
    return value


def read_identifier(message: Message, tag: i64, term: str) -> str:
    text = message.text(tag)
    if len(text) > MAX_ID_LENGTH:
        raise UnacceptableError(Reason.UNSUPPORTED, f"must be at most {MAX_ID_LENGTH} characters", term)
    return text


def read_quantity(message: Message, tag: i64, term: str) -> int:
    if not message.has(tag):
        return 0
    quantity = message.decimal(tag, 0)
    if not 0 <= quantity <= MAX_QUANTITY:
        raise UnacceptableError(Reason.BAD_QUANTITY, f"must be a whole number from 1 to {MAX_QUANTITY}", term)
    return quantity


def read_price(message: Message, tag: i64, term: str) -> int:
    if not message.has(tag):
        return 0
    price = message.decimal(tag, 4)
    if price == TOO_FINE:
        raise UnacceptableError(
            Reason.BAD_PRICE, "is off the tick: it has more than four decimal places (rule E1)", term
        )
    if not -MAX_PRICE <= price <= MAX_PRICE:
        raise UnacceptableError(Reason.BAD_PRICE, f"is beyond the highest price, {format_price(MAX_PRICE)}", term)
    return price
