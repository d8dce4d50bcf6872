"""`openbell feed`. The commands import what they need themselves, so that the rest of the CLI starts quickly."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlencode

import typer

from openbell.cli.errors import BAD_USAGE, fail
from openbell.cli.remote import ConfigFile, Operator, command_of, read_settings
from openbell.cli.tables import print_json

app = typer.Typer(
    help="Listen to the venue's feeds, record them or spoil them, and decode or replay captures.", no_args_is_help=True
)


class FeedName(StrEnum):
    EQUITIES = "equities"
    OPTIONS = "options"
    COMPLEX = "complex"


class Protocol(StrEnum):
    PITCH_EQUITIES = "pitch-equities"
    PITCH_OPTIONS = "pitch-options"
    PITCH_COMPLEX = "pitch-complex"
    ITCH = "itch"
    CQS = "cqs"
    UQDF = "uqdf"
    OPRA = "opra"


File = Annotated[Path, typer.Argument(help="A pcap, pcapng or length-prefixed ITCH file, gzipped or not.")]
Port = Annotated[int | None, typer.Option(min=1, max=65535, help="Take only the packets sent to this UDP port.")]
WhichFeed = Annotated[FeedName, typer.Option("--feed", case_sensitive=False, help="Which feed.")]
Address = Annotated[str | None, typer.Option(help="The feed's group or unicast address, as HOST:PORT.")]
AddressB = Annotated[str | None, typer.Option(help="Its B line, likewise.")]
Seconds = Annotated[float | None, typer.Option(min=0, help="Stop after this long.")]
FaultName = Literal["drop", "duplicate", "reorder", "delay", "silence", "refuse-gap", "refuse-spin", "clear"]
Interface = Annotated[str | None, typer.Option(help="The address of the interface to use for multicast.")]


def _log_to_stderr() -> None:
    import structlog

    structlog.configure(
        processors=[structlog.dev.ConsoleRenderer(colors=False, pad_event_to=0)],
        logger_factory=lambda *_: structlog.PrintLogger(sys.stderr),
    )


@app.command()
def listen(
    name: WhichFeed = FeedName.EQUITIES,
    config: ConfigFile = None,
    address: Address = None,
    address_b: AddressB = None,
    interface: Interface = None,
    unit: Annotated[int | None, typer.Option(min=1, max=255, help="Ignore other units at that address.")] = None,
    gap_server: Annotated[str | None, typer.Option(help="Repair losses through this Gap Request Proxy.")] = None,
    gap_channel: Annotated[str | None, typer.Option(help="Where its replays arrive.")] = None,
    spin_server: Annotated[str | None, typer.Option(help="Join late through this Spin Server.")] = None,
    book: Annotated[bool, typer.Option("--book", help="Print the book, not the messages.")] = False,
    symbol: Annotated[str | None, typer.Option(help="Print only this symbol, series or option root.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many messages.")] = None,
    seconds: Seconds = None,
) -> None:
    """Print a feed's messages, or the book that they build."""
    import uvloop

    from openbell.cli.feed_listen import Listener, lines_of, shared_unit, with_recovery
    from openbell.engine.vocabulary.terms import Feed

    _log_to_stderr()
    feed, settings = Feed[name.name], read_settings(config).feed
    try:
        lines = lines_of(settings, feed, address, address_b, interface)
        source = with_recovery(lines, settings, feed, gap_server, gap_channel, spin_server)
    except ValueError as error:
        fail(str(error), BAD_USAGE)
    uvloop.run(Listener(source, feed, unit or shared_unit(settings, feed), book, symbol, as_json, count).run(seconds))


@command_of(app, Operator)
def record(
    venue: Operator,
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="The pcap file to write. The books go to FILE.json.")],
    name: WhichFeed = FeedName.EQUITIES,
    address: Address = None,
    address_b: AddressB = None,
    interface: Interface = None,
    seconds: Seconds = None,
    no_book: Annotated[
        bool, typer.Option("--no-book", help="Write only the capture, and leave the API alone.")
    ] = False,
) -> None:
    """Write a feed's packets to a pcap file, and the venue's true books at its start and its end."""
    from openbell.cli import feed_record
    from openbell.cli.feed_listen import lines_of
    from openbell.engine.vocabulary.terms import Feed

    feed, settings = Feed[name.name], read_settings(context.params["config"] and Path(context.params["config"])).feed
    try:
        source = lines_of(settings, feed, address, address_b, interface)
    except ValueError as error:
        fail(str(error), BAD_USAGE)
    addresses = list(filter(None, (source.a, source.b)))
    ask = None if no_book else lambda: venue.get(f"/api/feeds/{name}/book")
    feed_record.record(file, addresses, source.interface, settings.unit_of(feed), ask, seconds)


@command_of(app, Operator, "book")
def true_book(
    venue: Operator,
    name: WhichFeed = FeedName.EQUITIES,
    symbol: Annotated[str | None, typer.Option(help="Only this stock, series or strategy.")] = None,
) -> None:
    """Print as JSON the displayed orders, and the feed's sequence number that they are as of."""
    print_json(venue.get(f"/api/feeds/{name}/book" + (f"?{urlencode({'symbol': symbol})}" if symbol else "")))


@command_of(app, Operator)
def fault(
    venue: Operator,
    kind: Annotated[FaultName | None, typer.Argument(help="Without one, the faults that are set are shown.")] = None,
    name: WhichFeed = FeedName.EQUITIES,
    line: Annotated[Literal["all", "a", "b", "gap"], typer.Option(help="`all` is A and B.")] = "all",
    count: Annotated[int | None, typer.Option(help="Strike this many packets or requests; by default one.")] = None,
    rate: Annotated[float | None, typer.Option(help="Or this share of them, from 0 to 1, until cleared.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed strikes the same packets.")] = None,
    ms: Annotated[int | None, typer.Option(help="The length of a delay or a silence; by default 1000.")] = None,
    status: Annotated[str | None, typer.Option(help="The letter that a refusal bears.")] = None,
) -> None:
    """Make a feed or its servers misbehave, to test a feed handler."""
    path, given = f"/api/feeds/{name}/faults", {"count": count, "rate": rate, "seed": seed, "ms": ms, "status": status}
    given = {key: value for key, value in given.items() if value is not None}
    if kind is not None:
        venue.post(path, fault=kind.replace("-", "_"), line=line, **given)
    elif given:
        fail(f"--{next(iter(given))} needs a fault, such as `openbell feed fault drop`", BAD_USAGE)
    else:
        venue.show(venue.get(path))


@app.command()
def decode(
    file: File,
    protocol: Annotated[Protocol, typer.Option(case_sensitive=False, help="What the packets hold.")],
    port: Port = None,
) -> None:
    """Print a capture's messages, one JSON object a line."""
    from openbell.cli.feed_files import decode_file

    decode_file(file, protocol.value, port)


@app.command()
def replay(
    file: File,
    to: Annotated[str | None, typer.Option(help="HOST:PORT; by default, where `feed listen` listens.")] = None,
    speed: Annotated[float, typer.Option(min=0, help="1 is the recorded pace, and 0 is flat out.")] = 1.0,
    max_pause: Annotated[float, typer.Option(min=0, max=86_400, help="Cut pauses to this many seconds.")] = 1.0,
    port: Port = None,
    interface: Interface = None,
    ttl: Annotated[int, typer.Option(min=0, max=255, help="0 keeps multicast on this machine.")] = 0,
) -> None:
    """Send a capture's packets to a consumer. They all go to one address, whatever the recorded ones were."""
    from openbell.cli.feed_files import replay_file
    from openbell.marketdata.config import FeedConfig

    _log_to_stderr()
    usual = read_settings(None).feed
    try:
        target = FeedConfig(equities=to or usual.equities, interface=interface or usual.interface, ttl=ttl)
    except ValueError as error:
        fail("--" + str(error).replace("equities:", "to:", 1), BAD_USAGE)
    replay_file(file, target, port, speed, max_pause)
