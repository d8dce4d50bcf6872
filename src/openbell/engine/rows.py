"""Commands as rows of plain values, for the journal. A row starts with the number of its kind."""

from dataclasses import fields
from enum import IntEnum
from typing import Any, Final

from openbell.engine import commands as cmd
from openbell.engine.terms import PLAIN, Capacity, Instructions, OrdType, Side, TimeInForce

Row = Any  # a tuple when written and a list when read back

NEW_ORDER: Final = 1
CANCEL_ORDER: Final = 2
# The numbers are stored, so one is never changed or used again.
KINDS: Final[dict[int, Any]] = {
    3: cmd.ReplaceOrder,
    4: cmd.RequestStatus,
    5: cmd.MassCancel,
    6: cmd.NoteRefusal,
    7: cmd.ConfigureSession,
    8: cmd.CancelOnDisconnect,
    9: cmd.ForgetHistory,
    10: cmd.ListEquity,
    11: cmd.Delist,
    12: cmd.SetState,
    13: cmd.Tick,
    14: cmd.AwayQuote,
    15: cmd.SetSelfHelp,
    16: cmd.SetShortSaleRestriction,
    17: cmd.SetPriceBands,
    18: cmd.SetRegulatoryHalt,
    19: cmd.SetSource,
    20: cmd.SetRoute,
    21: cmd.RouteReport,
    22: cmd.WithdrawQuotes,
    23: cmd.RefuseRequest,
}
_NUMBERS: Final = {kind: number for number, kind in KINDS.items()}
_FIELDS: Final[dict[Any, list[tuple[str, Any]]]] = {}

# Calling an enum is slow, and replay does it for every order.
_SIDES: Final = {int(member): member for member in Side}
_ORD_TYPES: Final = {int(member): member for member in OrdType}
_TIMES_IN_FORCE: Final = {int(member): member for member in TimeInForce}
_CAPACITIES: Final = {int(member): member for member in Capacity}


def to_row(command: cmd.Command) -> Row:
    if isinstance(command, cmd.NewOrder):
        instructions = command.instructions
        return (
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
            None if instructions is PLAIN else values_of(instructions),
        )
    if isinstance(command, cmd.CancelOrder):
        return (CANCEL_ORDER, command.session, command.cl_ord_id, command.orig_cl_ord_id, command.order_id)
    return [_NUMBERS[type(command)], *values_of(command)]


def from_row(row: list[Any]) -> cmd.Command:
    kind: int = row[0]
    if kind == NEW_ORDER:
        return terms_from_row(row)
    if kind == CANCEL_ORDER:
        return cmd.CancelOrder(row[1], row[2], row[3], row[4])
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
        PLAIN if row[12] is None else from_values(Instructions, row[12]),
    )


def values_of(record: object) -> list[Any]:
    """A dataclass's fields, in order."""
    values = [getattr(record, name) for name, _ in _fields_of(type(record))]
    return [to_row(value) if isinstance(value, cmd.Command) else value for value in values]


def from_values(kind: Any, values: list[Any]) -> Any:
    """Fields that the row lacks were added after it was written, and take their defaults."""
    return kind(*[_convert(field[1], value) for field, value in zip(_fields_of(kind), values, strict=False)])


def _convert(kind: Any, value: Any) -> Any:
    if kind is cmd.NewOrder:
        return terms_from_row(value)
    return kind(value) if isinstance(kind, type) and issubclass(kind, IntEnum) else value


def _fields_of(kind: Any) -> list[tuple[str, Any]]:
    known = _FIELDS.get(kind)
    if known is None:
        known = _FIELDS[kind] = [(field.name, field.type) for field in fields(kind)]
    return known
