"""`openbell script`: scripts and their orders, on a running venue."""

import json
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlencode

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.remote import Operator, command_of
from openbell.cli.tables import Format, print_rows

app = typer.Typer(no_args_is_help=True, help="Say what the venue does with an order, in advance or step by step.")
command = command_of(app, Operator)

Session = Annotated[str, typer.Option(metavar="COMPID", help="Only this session's orders.")]
_ORDER_COLUMNS = [
    "order_id",
    "session",
    "cl_ord_id",
    "symbol",
    "side",
    "quantity",
    "price",
    "status",
    "filled",
    "leaves",
]


def _pairs(option: str, given: list[str] | None) -> dict[str, str]:
    for text in given or []:
        if "=" not in text:
            fail(f"{option}: {text[:40]!r} is not TAG=VALUE, such as 55=AAPL", BAD_USAGE)
    return dict(text.split("=", 1) for text in given or [])


def _read_scripts(path: Path) -> list[dict[str, Any]]:
    """They are all checked first, so that a file with one bad script adds none."""
    import msgspec

    from openbell.config.file import MAX_FILE_BYTES, ConfigError, convert, decode_text, read_text
    from openbell.config.scripts import ScriptFile

    try:
        text = decode_text(path, sys.stdin.buffer.read(MAX_FILE_BYTES)) if str(path) == "-" else read_text(path)
        if not text.lstrip().removeprefix("[").lstrip().startswith("{"):
            given = tomllib.loads(text).get("script", [])
        else:
            given = loaded if isinstance(loaded := json.loads(text), list) else [loaded]
        scripts = convert({"script": given}, ScriptFile).script
    except ConfigError as error:
        fail(str(error), BAD_USAGE)
    except (ValueError, RecursionError) as error:
        fail(f"{path}: {error}", BAD_USAGE)
    if not scripts:
        fail(f"{path}: has neither a [[script]] table nor a script in JSON", BAD_USAGE)
    return [json.loads(msgspec.json.encode(script)) for script in scripts]


def _show_scripts(venue: Operator, scripts: list[dict[str, Any]]) -> None:
    if venue.as_json:
        venue.show({"scripts": scripts})
        return
    lists, rows = ["then", "on_cancel", "on_replace"], []
    for script in scripts:
        when = script.get("when", {})
        tags = "|".join(f"{tag}={value}" for tag, value in when.get("tags", {}).items())
        steps = [" ".join(step["do"] for step in script.get(key, [])) for key in lists]
        rows.append([script["id"], when.get("session", ""), tags, script.get("times", ""), script["taken"], *steps])
    print_rows(["id", "session", "tags", "times", "taken", *lists], rows, Format.TABLE)


def _show_orders(venue: Operator, answer: dict[str, Any], orders: list[dict[str, Any]]) -> None:
    if venue.as_json:
        venue.show(answer)
        return
    rows = []
    for order in orders:
        asked = ", ".join(f"{request['request']} {request['cl_ord_id']}" for request in order["requests"])
        rows.append(
            [*("" if order[key] is None else order[key] for key in _ORDER_COLUMNS), "yes" * order["held"], asked]
        )
    print_rows([*_ORDER_COLUMNS, "held", "unanswered"], rows, Format.TABLE)


@command
def add(
    venue: Operator, file: Annotated[Path, typer.Argument(help="TOML with [[script]] tables, or JSON; - reads stdin.")]
) -> None:
    """Add the scripts in a file."""
    _show_scripts(venue, [venue.ask("/api/scripts", script) for script in _read_scripts(file)])


@command
def hold(
    venue: Operator,
    session: Session = "",
    tag: Annotated[list[str] | None, typer.Option(metavar="TAG=VALUE", help="Only orders with this.")] = None,
    times: Annotated[int | None, typer.Option(metavar="N", help="Only so many.")] = None,
) -> None:
    """Hold new orders, so that `step` picks what happens to each."""
    when = {"session": session or None, "tags": _pairs("--tag", tag)}
    _show_scripts(venue, [venue.ask("/api/scripts", {"when": when, "times": times, "then": [{"do": "hold"}]})])


@command_of(app, Operator, "list")
def list_scripts(venue: Operator) -> None:
    """The scripts that are waiting for orders, in the order in which they are tried."""
    _show_scripts(venue, venue.get("/api/scripts")["scripts"])


@command
def remove(
    venue: Operator,
    script: Annotated[int | None, typer.Argument(metavar="[ID]", min=1, help="By default, all.")] = None,
) -> None:
    """Remove a script. The orders that it has taken go on."""
    venue.delete("/api/scripts" + (f"/{script}" if script else ""))


@command
def orders(venue: Operator, session: Session = "", limit: Annotated[int, typer.Option(min=1)] = 20) -> None:
    """The orders that scripts have taken, with the unfinished first."""
    answer = venue.get("/api/scripts/orders?" + urlencode({"limit": limit} | ({"session": session} if session else {})))
    _show_orders(venue, answer, answer["orders"])


def _order_id(venue: Operator, name: str, session: str) -> int:
    query = urlencode({"cl_ord_id": name} | ({"session": session} if session else {}), errors="replace")
    found = venue.get(f"/api/scripts/orders?{query}")["orders"] if name else []
    if len(found) != 1:
        problem = "several sessions have it; give --session" if found else "no scripted order has it"
        fail(f"ClOrdID {name[:64]!r}: {problem}", FAILED)
    return int(found[0]["order_id"])


@command
def step(
    venue: Operator,
    order: Annotated[str, typer.Argument(metavar="CLORDID", help="The order's, or that of one of its requests.")],
    action: Annotated[str, typer.Argument(metavar="STEP", help="Such as accept, fill, cancel, replace or refuse.")],
    session: Session = "",
    quantity: Annotated[int | None, typer.Option(metavar="N")] = None,
    price: Annotated[str | None, typer.Option("--price", metavar="PRICE")] = None,
    fill: Annotated[int | None, typer.Option(metavar="N", help="bust, correct: which fill, from 1.")] = None,
    text: Annotated[str | None, typer.Option(help="The report's Text.")] = None,
    set_tag: Annotated[list[str] | None, typer.Option("--set", metavar="TAG=VALUE", help="Set a tag.")] = None,
    drop: Annotated[list[int] | None, typer.Option(metavar="TAG", help="Leave a tag out.")] = None,
) -> None:
    """Take the next step of a scripted order."""
    body = {"do": action.replace("-", "_"), "quantity": quantity, "price": price, "fill": fill, "text": text}
    edits = {"set": _pairs("--set", set_tag) or None, "drop": drop or None}
    answer = venue.ask(f"/api/scripts/orders/{_order_id(venue, order, session)}", body | edits)
    _show_orders(venue, answer, [answer])
