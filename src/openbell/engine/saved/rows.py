"""Commands as rows of plain values, for the journal. A row starts with the number that `dispatch` gives it."""

from dataclasses import fields
from enum import IntEnum
from typing import Any, Final

from openbell.engine.dispatch.options import MASS_QUOTE
from openbell.engine.dispatch.orders import CANCEL_ORDER, NEW_ORDER
from openbell.engine.dispatch.table import KINDS, handler_for
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.terms import PLAIN, QUOTE, Capacity, Instructions, OrdType, Side, TimeInForce

Row = Any  # a tuple when written and a list when read back
State = dict[str, Any]  # a snapshot, or a part of one

_FIELDS: Final[dict[Any, list[tuple[str, Any]]]] = {}

# Calling an enum is slow, and replay does it for every order.
_SIDES: Final = {int(member): member for member in Side}
_ORD_TYPES: Final = {int(member): member for member in OrdType}
_TIMES_IN_FORCE: Final = {int(member): member for member in TimeInForce}
_CAPACITIES: Final = {int(member): member for member in Capacity}


def to_row(command: cmd.Command) -> Row:
    if isinstance(command, cmd.NewOrder):
        instructions = command.instructions
        row: Row = (
            NEW_ORDER,
            command.session,
            command.cl_ord_id,
            command.symbol,
            command.side,
            command.quantity,
            command.price,
            command.ord_type,
            command.time_in_force,
            command.capacity,
            command.account,
            command.reply_to,
            None if instructions is PLAIN else _differences(instructions),
        )
        return (*row, command.echoed) if command.echoed else row
    if isinstance(command, cmd.CancelOrder):
        return (CANCEL_ORDER, command.session, command.cl_ord_id, command.orig_cl_ord_id, command.order_id)
    if isinstance(command, cmd.MassQuote):
        entries = [(e.entry_id, e.symbol, e.bid, e.bid_size, e.ask, e.ask_size) for e in command.entries]
        if command.instructions is QUOTE and not command.responds and not command.resets:
            return (MASS_QUOTE, command.session, command.capacity, entries)
        special = _differences(command.instructions)
        return (MASS_QUOTE, command.session, command.capacity, entries, special, command.responds, command.resets)
    return [handler_for(command).number, *values_of(command)]


def from_row(row: list[Any]) -> cmd.Command:
    kind: int = row[0]
    if kind == NEW_ORDER:
        return terms_from_row(row)
    if kind == CANCEL_ORDER:
        return cmd.CancelOrder(row[1], row[2], row[3], row[4])
    if kind == MASS_QUOTE:
        entries = [cmd.QuoteEntry(e[0], e[1], e[2], e[3], e[4], e[5]) for e in row[3]]
        if len(row) == 4:
            return cmd.MassQuote(row[1], _CAPACITIES[row[2]], entries)
        return cmd.MassQuote(row[1], _CAPACITIES[row[2]], entries, _instructions(row[4]), row[5], row[6])
    command: cmd.Command = from_values(KINDS[kind], row[1:])
    return command


def terms_from_row(row: list[Any]) -> cmd.NewOrder:
    return cmd.NewOrder(
        row[1],
        row[2],
        row[3],
        _SIDES[row[4]],
        row[5],
        row[6],
        _ORD_TYPES[row[7]],
        _TIMES_IN_FORCE[row[8]],
        _CAPACITIES[row[9]],
        row[10],
        row[11],
        PLAIN if row[12] is None else _instructions(row[12]),
        row[13] if len(row) > 13 else b"",
    )


def _differences(instructions: Instructions) -> dict[int, Any]:
    """The fields that are not at their defaults, by their place."""
    if instructions is QUOTE:
        return _QUOTE_ROW
    values = values_of(instructions)
    return {index: value for index, value in enumerate(values) if value != _PLAIN_VALUES[index]}


def _instructions(differences: dict[int, Any]) -> Instructions:
    if differences == _QUOTE_ROW:
        return QUOTE
    instructions, names = Instructions(), _fields_of(Instructions)
    for index, value in differences.items():
        setattr(instructions, names[index][0], _convert(names[index][0], names[index][1], value))
    return instructions


def values_of(record: object) -> list[Any]:
    """A dataclass's fields, in order."""
    return [_flatten(name, getattr(record, name)) for name, _ in _fields_of(type(record))]


def _flatten(name: str, value: Any) -> Any:
    if name == "orders":
        return [to_row(terms) for terms in value]
    return to_row(value) if name == "terms" else value


def from_values(kind: Any, values: list[Any]) -> Any:
    """Fields that the row lacks were added after it was written, and take their defaults."""
    return kind(*[_convert(field[0], field[1], value) for field, value in zip(_fields_of(kind), values, strict=False)])


def _convert(name: str, kind: Any, value: Any) -> Any:
    if name == "orders":
        return [terms_from_row(row) for row in value]
    if name == "terms":
        return terms_from_row(value)
    return kind(value) if isinstance(kind, type) and issubclass(kind, IntEnum) else value


def _fields_of(kind: Any) -> list[tuple[str, Any]]:
    known = _FIELDS.get(kind)
    if known is None:
        known = _FIELDS[kind] = [(field.name, field.type) for field in fields(kind)]
    return known


_PLAIN_VALUES: Final = values_of(PLAIN)
_QUOTE_ROW: Final = {index: value for index, value in enumerate(values_of(QUOTE)) if value != _PLAIN_VALUES[index]}
