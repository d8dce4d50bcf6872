"""`openbell feed`. The commands import what they need themselves, so that the rest of the CLI starts quickly."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from openbell.cli.errors import BAD_USAGE, fail
from openbell.cli.remote import ConfigFile, read_settings

app = typer.Typer(help="Listen to the venue's feed, and decode or replay captures.", no_args_is_help=True)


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
Interface = Annotated[str | None, typer.Option(help="The address of the interface to use for multicast.")]


def _log_to_stderr() -> None:
    import structlog

    structlog.configure(
        processors=[structlog.dev.ConsoleRenderer(colors=False, pad_event_to=0)],
        logger_factory=lambda *_: structlog.PrintLogger(sys.stderr),
    )


@app.command()
def listen(
    name: Annotated[FeedName, typer.Option("--feed", case_sensitive=False, help="Which feed.")] = FeedName.EQUITIES,
    config: ConfigFile = None,
    address: Annotated[str | None, typer.Option(help="The feed's group or unicast address, as HOST:PORT.")] = None,
    interface: Interface = None,
    unit: Annotated[int | None, typer.Option(min=1, max=255, help="Ignore other units at that address.")] = None,
    gap_server: Annotated[str | None, typer.Option(help="Repair losses through this Gap Request Proxy.")] = None,
    gap_channel: Annotated[str | None, typer.Option(help="Where its replays arrive.")] = None,
    spin_server: Annotated[str | None, typer.Option(help="Join late through this Spin Server.")] = None,
    book: Annotated[bool, typer.Option("--book", help="Print the book, not the messages.")] = False,
    symbol: Annotated[str | None, typer.Option(help="Print only this symbol, series or option root.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")] = False,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many messages.")] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
) -> None:
    """Print a feed's messages, or the book that they build."""
    import uvloop

    from openbell.cli.feed_listen import Listener, shared_unit, source_of
    from openbell.engine.vocabulary.terms import Feed

    _log_to_stderr()
    feed, settings = Feed[name.name], read_settings(config).feed
    try:
        source = source_of(settings, feed, address, interface, gap_server, gap_channel, spin_server)
    except ValueError as error:
        fail(str(error), BAD_USAGE)
    uvloop.run(Listener(source, feed, unit or shared_unit(settings, feed), book, symbol, as_json, count).run(seconds))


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
