"""The short FIX session behind each `openbell order` command, and how it prints reports."""

import json
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.remote import ConfigFile, TlsCa, TlsCert, TlsKey, client_tls, read_settings, talking_to
from openbell.cli.tables import plain_text
from openbell.client.addresses import address_text, reachable

if TYPE_CHECKING:
    from openbell.client.fix import Client
    from openbell.client.message import Message

Pairs = list[tuple[int, object]]
_DONE = frozenset("248C")
_SIDES = {"1": "buy", "2": "sell", "5": "sell short", "6": "sell short exempt"}
_STATES = {
    "0": "open",
    "1": "partly filled",
    "2": "filled",
    "4": "cancelled",
    "6": "cancel pending",
    "C": "expired",
    "E": "replace pending",
}
_EVENTS = _STATES | {"0": "accepted", "1": "filled", "F": "filled", "5": "replaced", "D": "restated", "H": "busted"}


class Trader:
    def __init__(
        self,
        config: ConfigFile = None,
        fix: Annotated[str, typer.Option(metavar="HOST:PORT", help="By default, from the configuration.")] = "",
        sender: Annotated[
            str, typer.Option(metavar="COMPID", help="The session, whose numbers are reset. By default the last one.")
        ] = "",
        target: Annotated[str, typer.Option(metavar="COMPID", help="The venue's CompID.")] = "",
        fix_version: Annotated[Literal["4.2", "4.4", "5.0", "5.0SP1", "5.0SP2"], typer.Option()] = "4.2",
        password_env: Annotated[str, typer.Option(metavar="NAME", help="The variable that holds the password.")] = "",
        tls: Annotated[bool, typer.Option("--tls", help="Use TLS, and trust the system's authorities.")] = False,
        tls_ca: TlsCa = None,
        tls_cert: TlsCert = None,
        tls_key: TlsKey = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print each report as a line of JSON.")] = False,
    ) -> None:
        from openbell.marketdata.net import parse_address

        settings = read_settings(config)
        sessions = {session.comp_id: session for session in settings.session if not session.drop_copy_of}
        self._sender, self._target = sender or next(reversed(sessions), ""), target or settings.venue.comp_id
        self._version, self._as_json = f"FIX.{fix_version}", as_json
        try:
            self._host, self._port = parse_address(fix) if fix else reachable(settings.fix.listen)
        except ValueError as error:
            fail(f"--fix: {error}", BAD_USAGE)
        if not all(name.isascii() and name.isprintable() and "|" not in name for name in (self._sender, self._target)):
            fail("--sender and --target: a CompID here is printable ASCII, with no |", BAD_USAGE)
        session = sessions.get(self._sender)
        self._cancels_on_logout = session is not None and session.cancel_on_disconnect
        self._password = _password(password_env or (session.password_env if session else ""))
        self._tls_files: tuple[Path | None, Path | None, Path | None, str] | None = None
        if tls or tls_ca or tls_cert or settings.fix.tls_cert:
            self._tls_files = tls_ca, tls_cert, tls_key, settings.fix.tls_cert

    def request(self, msg_type: str, fields: Pairs, wait_s: float = 0) -> None:
        """Print the answers, and for `wait_s` any more about the order. Exits with 1 on a refusal."""
        from openbell.client.message import FixError, encode_fields

        try:
            body = encode_fields(fields)
        except ValueError as error:
            fail(str(error), BAD_USAGE)
        cl_ord_id = encode_fields({11: dict(fields)[11]})[3:-1].decode("latin1")
        try:
            with talking_to(address_text(self._host, self._port), "--fix"), self._connect() as client:
                missed = self._print(client.drain(), "earlier: ")
                # The logon made the venue forget an order that ended while we were away, but its report has just come.
                is_answered = msg_type == "H" and _has_ended(missed, cl_ord_id)
                answers = [] if is_answered else self._exchange(client, msg_type, body, cl_ord_id, wait_s)
                self._print(client.log_out())
        except FixError as error:
            fail(plain_text(str(error)), FAILED)
        if any(map(_is_refusal, answers)):
            raise typer.Exit(FAILED)
        if self._cancels_on_logout and msg_type in ("D", "AB") and not _has_ended(answers, cl_ord_id):
            typer.echo(f"openbell: {self._sender} has cancel_on_disconnect, so the order is now cancelled", err=True)

    def _connect(self) -> "Client":
        from openbell.client.fix import Client

        return Client(
            self._sender,
            host=self._host,
            port=self._port,
            target=self._target,
            version=self._version,
            password=self._password,
            tls=self._tls_files and client_tls(*self._tls_files),
        )

    def _exchange(self, client: "Client", msg_type: str, body: bytes, cl_ord_id: str, wait_s: float) -> list["Message"]:
        client.send(msg_type, body)
        answers, deadline_s = self._print(client.drain()), time.monotonic() + wait_s
        while time.monotonic() < deadline_s and not _has_ended(answers, cl_ord_id):
            time.sleep(0.02)
            answers += self._print(client.poll())
        return answers

    def _print(self, messages: list["Message"], prefix: str = "") -> list["Message"]:
        for message in messages:
            summary = prefix + _describe(message)
            if self._as_json:
                fields = {str(tag): _text(message[tag]) for tag, _ in message.pairs}
                print(json.dumps({"summary": _text(summary), "fields": fields}), flush=True)
            else:
                print(plain_text(_text(summary)), flush=True)
        return messages


def _password(variable: str) -> str:
    if variable and not os.environ.get(variable):
        fail(f"the session's password comes from {variable}, which is not set", BAD_USAGE)
    return os.environ[variable] if variable else ""


def _text(wire: str) -> str:
    return wire.encode("latin1").decode(errors="replace")


def _is_refusal(message: "Message") -> bool:
    return message[35] in ("3", "j", "9") or message.get(39) == "8" or message.get(531) == "0"


def _has_ended(messages: list["Message"], cl_ord_id: str) -> bool:
    return any(_is_refusal(m) or (m.get(11) == cl_ord_id and m.get(39) in _DONE) for m in messages)


def _describe(message: "Message") -> str:
    if _is_refusal(message):
        is_unknown = message.get(103) == "5" or message.get(102) == "1"
        hint = " (an order that has ended is forgotten at the next logon)" * is_unknown
        return f"refused: {message.get(58, message)}{hint}"
    if message[35] == "r":
        return f"orders to cancel: {message.get(533, 0)}"
    if message[35] != "8":
        return repr(message)
    name = "spread" if message.get(442) == "3" else message.get(55, "")
    side, event = _SIDES.get(message[54], message[54]), "H" if message.get(20) == "1" else message[150]
    if 32 in message and message[32] != "0":
        place = f" on {message[375]}" if 375 in message else ""
        rest = "a leg" if message.get(442) == "2" else f"{message[151]} left"
        text = f"{_EVENTS[event]}: {side} {message[32]} {name} at {message[31]}{place}, {rest}, ExecID {message[17]}"
    else:
        is_status = event == "I" or message.get(20) == "3"
        word = _STATES.get(message[39], "open") if is_status else _EVENTS.get(event, event)
        text = f"{word}: {side} {message[38]} {name}" + (f" at {message[44]}" if 44 in message else "")
        text += f", working at {message[9690]}" if message.get(9690, message.get(44)) != message.get(44) else ""
        text += f", {message[14]} filled" if message[14] != "0" else ""
    return f"{message[41] if event in ('4', '6') and 41 in message else message[11]} {text}" + (
        f" ({message[58]})" if 58 in message else ""
    )
