"""`openbell admin`: the HTTP API from the command line."""

import re
from enum import StrEnum
from typing import Annotated, Literal, get_args
from urllib.parse import quote

import typer

from openbell.cli.errors import BAD_USAGE, fail
from openbell.cli.remote import Operator, command_of
from openbell.cli.tables import Format, print_rows
from openbell.gateway.faults.kinds import Kind

app = typer.Typer(no_args_is_help=True, help="Look at a running venue, and operate it.")
command = command_of(app, Operator)


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


Symbol = Annotated[str, typer.Argument(metavar="SYMBOL", help="A ticker, or a series' OSI symbol.")]
Session = Annotated[str, typer.Argument(metavar="SESSION", help="Its CompID, such as CLIENT1.")]
Away = Annotated[str, typer.Argument(metavar="VENUE", help="An away venue's name.")]
Root = Annotated[str, typer.Argument(metavar="ROOT", help="An option class.")]
OnOff = Annotated[Switch, typer.Argument(metavar="on|off", case_sensitive=False)]
Price = Annotated[str | None, typer.Option(metavar="PRICE", help="Leave it out for none.")]
Force = Annotated[bool, typer.Option("--force", help="Do not wait for the opening rule, or for a reopening auction.")]


def route(table: str, name: str, action: str) -> str:
    return f"/api/{table}/{quote(name, safe='')}/{action}".removesuffix("/")


def listed(symbol: str) -> str:
    """Listings are in capitals, but for a strategy's symbol, which starts with c and a digit."""
    return symbol if symbol[:1] == "c" and symbol[1:2].isdigit() else symbol.strip().upper()


@command
def sessions(venue: Operator) -> None:
    """Each session: whether it is logged on, its sequence numbers, and its last refusal."""
    answer = venue.get("/api/sessions")
    if venue.as_json:
        return venue.show(answer)
    columns, rows = ["comp_id", "version", "next_in", "next_out", "live_orders", "live_quotes"], []
    for session in answer["sessions"]:
        _, refusal = max(((one["time"], one["text"]) for one in session["last_refused"].values()), default=("", ""))
        state = ("logged on" if session["logged_on"] else "offline") + ", killed" * session["kill_switch"]
        rows.append([*(session[key] for key in columns), state, refusal])
    print_rows([*columns, "state", "last_refused"], rows, Format.TABLE)
    return venue.show({"last refused stranger": answer["strangers"]["text"]}) if answer["strangers"] else None


@command
def messages(venue: Operator, session: Session, limit: Annotated[int, typer.Option(min=1)] = 20) -> None:
    """A session's latest FIX messages."""
    answer = venue.get(route("sessions", session, f"messages?limit={limit}"))
    if venue.as_json:
        venue.show(answer)
    else:
        rows = [
            [
                said["time"],
                said["direction"],
                said["name"],
                "|".join(f"{f['tag']}={f['value']}" for f in said["fields"]),
            ]
            for said in answer["messages"]
        ]
        print_rows(["time", "direction", "name", "fields"], rows, Format.TABLE)


@command
def venues(venue: Operator) -> None:
    """The away venues: their routes, their feeds, and self-help."""
    venue.show(venue.get("/api/venues"))


@command
def quoting(venue: Operator, member: str) -> None:
    """How much of the day a market maker has quoted."""
    venue.show(venue.get(route("quoting", member, "")))


@command
def opening(venue: Operator, symbol: Symbol) -> None:
    """Why an option series has not opened."""
    venue.show(venue.get(route("symbols", listed(symbol), "opening")))


@command
def strategies(venue: Operator, limit: Annotated[int, typer.Option(min=1)] = 20) -> None:
    """The newest complex strategies, with their legs."""
    venue.show(venue.get(f"/api/strategies?limit={limit}"))


@command
def state(
    venue: Operator, symbol: Symbol, state: Literal["queuing", "open", "halted", "closed"], force: Force = False
) -> None:
    """Set the trading state of a stock, a series, or a whole class by its root."""
    venue.post(route("symbols", listed(symbol), "state"), state=state, force=force)


@command
def halt(venue: Operator, symbol: Symbol) -> None:
    """Short for `state SYMBOL halted`."""
    venue.post(route("symbols", listed(symbol), "state"), state="halted")


@command_of(app, Operator, "open")
def open_symbol(venue: Operator, symbol: Symbol, force: Force = False) -> None:
    """Short for `state SYMBOL open`."""
    venue.post(route("symbols", listed(symbol), "state"), state="open", force=force)


@command
def auction(
    venue: Operator,
    symbol: Symbol,
    action: Annotated[
        Literal["show", "start", "extend", "force"], typer.Argument(metavar="[start|extend|force]")
    ] = "show",
    kind: Annotated[Literal["open", "close", "halt"] | None, typer.Argument(metavar="[open|close|halt]")] = None,
    seconds: Annotated[int | None, typer.Option(min=1, metavar="N", help="How long it lasts, or is put off.")] = None,
) -> None:
    """Show a stock's next auction, or start, extend or force it."""
    path = route("symbols", listed(symbol), "auction")
    if action != "show":
        venue.post(path, action=action, kind=kind, seconds=seconds)
    else:
        venue.show({key: value for key, value in venue.get(path).items() if venue.as_json or key != "curves"})


@command
def clock(
    venue: Operator,
    advance_ms: Annotated[int | None, typer.Option(min=0, metavar="MS", help="Move it on by this much.")] = None,
    to: Annotated[str | None, typer.Option("--set", metavar="TIME", help="Such as 2027-01-04T16:00:00-05:00.")] = None,
) -> None:
    """Show venue time, or move a manual clock."""
    if advance_ms is None and to is None:
        venue.show(venue.get("/api/clock"))
    else:
        venue.post("/api/clock", advance_ms=advance_ms, set=to)


@command
def away_quote(
    venue: Operator,
    away: Away,
    symbol: Symbol,
    bid: Price = None,
    ask: Price = None,
    bid_size: Annotated[int, typer.Option(min=0)] = 100,
    ask_size: Annotated[int, typer.Option(min=0)] = 100,
) -> None:
    """Give a protected quote, as if from a feed. With no prices, withdraw it."""
    sides = {"bid": bid, "bid_size": bid_size, "ask": ask, "ask_size": ask_size}
    venue.post("/api/away-quotes", venue=away, symbol=listed(symbol), **sides)


@command
def short_sale_restriction(venue: Operator, symbol: Symbol, switch: OnOff) -> None:
    """Turn Rule 201's price test on or off."""
    venue.post(route("symbols", listed(symbol), "short-sale-restriction"), active=switch is Switch.ON)


@command
def price_bands(venue: Operator, symbol: Symbol, lower: Price = None, upper: Price = None) -> None:
    """Set a stock's LULD bands. With no prices, remove them."""
    venue.post(route("symbols", listed(symbol), "price-bands"), lower=lower, upper=upper)


@command
def max_composite_width(venue: Operator, root: Root, width: str) -> None:
    """Set how wide a market a class may open on."""
    venue.post(route("classes", root.upper(), "max-composite-width"), width=width)


@command
def list_series(
    venue: Operator,
    root: Root,
    symbols: Annotated[list[str], typer.Argument(help="OSI symbols.")],
    adjusted: Annotated[bool, typer.Option("--adjusted", help="They are adjusted series.")] = False,
    quarterly: Annotated[bool, typer.Option("--quarterly", help="They are quarterly series.")] = False,
) -> None:
    """Add series to a class."""
    venue.post(route("classes", root.upper(), "series"), symbols=symbols, adjusted=adjusted, quarterly=quarterly)


@command
def add_symbols(venue: Operator, symbols: Annotated[list[str], typer.Argument(help="Tickers or OSI symbols.")]) -> None:
    """List stocks or series. A series brings its class."""
    venue.post("/api/symbols", symbols=symbols)


@command
def add_session(
    venue: Operator,
    session: Session,
    firm: Annotated[str, typer.Option(help="By default its CompID.")] = "",
    member: Annotated[str, typer.Option(help="By default its firm's.")] = "",
    password_env: Annotated[str, typer.Option(help="The variable of the venue's that holds its password.")] = "",
    cancel_on_disconnect: Annotated[bool, typer.Option("--cancel-on-disconnect")] = False,
    reset_on_logon: Annotated[bool, typer.Option("--reset-on-logon")] = False,
) -> None:
    """Add a FIX session."""
    switches = {"cancel_on_disconnect": cancel_on_disconnect, "reset_on_logon": reset_on_logon}
    venue.post("/api/sessions", comp_id=session, firm=firm, member=member, password_env=password_env, **switches)


@command
def self_help(venue: Operator, away: Away, switch: OnOff) -> None:
    """Declare or revoke self-help against an away venue."""
    venue.post(route("venues", away, "self-help"), active=switch is Switch.ON)


@command
def source(venue: Operator, away: Away, source: Literal["sip", "auto"]) -> None:
    """Hold an away venue on the SIP, or let it use its direct feed."""
    venue.post(route("venues", away, "source"), source=source)


@command
def reset(venue: Operator, session: Session) -> None:
    """Log a session out, and start its sequence numbers again at its next Logon."""
    venue.post(route("sessions", session, "reset"))


@command
def fault(
    venue: Operator,
    session: Session,
    fault: Annotated[Kind, typer.Argument(metavar="FAULT", help=f"One of {', '.join(get_args(Kind))}.")],
    count: Annotated[int, typer.Option(help="Sequence numbers to pass over, or for lose, messages to lose.")] = 1,
    from_seq: Annotated[int, typer.Option(help="resend: the first number to ask for.")] = 1,
    ms: Annotated[int, typer.Option(help="silence: for how long. delay: by how much, and 0 ends it.")] = 1000,
    when_in: Annotated[str | None, typer.Option(metavar="TAGS", help="Wait for a client's message: 35=D.")] = None,
    when_out: Annotated[str | None, typer.Option(metavar="TAGS", help="Or for the venue's: '35=8|39=2'.")] = None,
    times: Annotated[int, typer.Option(help="How many matching messages set it off.")] = 1,
) -> None:
    """Make a session go wrong, to test its client's recovery. `clear` takes its faults away."""
    if when_in is not None and when_out is not None:
        fail("give --when-in or --when-out, not both", BAD_USAGE)
    body: dict[str, object] = {"fault": fault, "count": count, "from_seq": from_seq, "ms": ms, "times": times}
    if (text := when_out if when_in is None else when_in) is not None:
        tags = dict(field.strip().partition("=")[::2] for field in text.split("|") if field.strip())
        body["when"] = {"direction": "out" if when_in is None else "in", "tags": tags}
    venue.post(route("sessions", session, "faults"), **body)


@command
def faults(venue: Operator) -> None:
    """The session faults that wait for a message."""
    waiting = venue.get("/api/faults")["faults"]
    if venue.as_json:
        return venue.show({"faults": waiting})
    rows = []
    for one in waiting:
        setting = "".join(f"{key} {one[key]}" for key in ("count", "from_seq", "ms") if key in one)
        tags = "|".join(f"{tag}={value}" for tag, value in one["when"]["tags"].items())
        rows.append([one["session"], one["fault"], setting, one["when"]["direction"], tags, one["times"]])
    return print_rows(["session", "fault", "setting", "direction", "tags", "times"], rows, Format.TABLE)


@command
def drop_packets(
    venue: Operator, feed: Literal["equities", "options", "complex"], packets: Annotated[int, typer.Argument()] = 1
) -> None:
    """Lose a feed's next packets, to test a feed handler's recovery."""
    venue.post(route("feeds", feed, "drop"), packets=packets)


@command
def kill_switch(venue: Operator, firm: str, switch: OnOff) -> None:
    """Cancel a firm's orders and refuse new ones, or let it trade again."""
    venue.post(route("firms", firm, "kill-switch"), active=switch is Switch.ON)


@command
def reset_quote_risk(
    venue: Operator,
    firm: str,
    roots: Annotated[list[str] | None, typer.Argument(help="Option classes; else all.")] = None,
) -> None:
    """Let a firm quote again after its quote risk monitor has stopped it."""
    venue.post(route("firms", firm, "quote-risk/reset"), roots=[root.upper() for root in roots or []])


@command
def bust(venue: Operator, trade: Annotated[str, typer.Argument(help="Its ID, or either side's ExecID.")]) -> None:
    """Undo a trade, and tell both sides."""
    if not (re.fullmatch("Z[0-9]+|[0-9]+([BS][0-9]?)?|[0CR][0-9A-Z]{8}", trade.upper())):
        fail(f"{trade[:40]!r} is not a trade's ID or a fill's ExecID, such as 12 or 12B", BAD_USAGE)
    venue.post(route("trades", trade.upper(), "bust"))
