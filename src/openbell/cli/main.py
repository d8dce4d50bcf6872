"""The `openbell` command. Each subcommand imports what it needs, so that the others start quickly."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from openbell.cli import admin, book, certify, feed, init, journal, order, replay, report, script
from openbell.cli.errors import BAD_USAGE, FAILED, fail
from openbell.cli.remote import ConfigFile, Operator, command_of

if TYPE_CHECKING:
    from openbell.config.tables import Config
    from openbell.web.site import WebSite

MAX_DEMO_RATE = 2000  # about what the simulation's one process can send

ChangedReplay = Annotated[
    bool, typer.Option("--accept-changed-replay", help="Start even if the journal no longer replays as it ran.")
]

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.add_typer(order.app, name="order")
app.add_typer(admin.app, name="admin")
app.add_typer(script.app, name="script")
app.add_typer(feed.app, name="feed")
app.add_typer(journal.app, name="journal")
app.add_typer(report.app, name="report")


def _print_version(asked: bool) -> None:
    if asked:
        from openbell.venue.serve import COMPILED

        typer.echo(f"openbell {version('openbell')} ({'compiled' if COMPILED else 'uncompiled'})")
        raise typer.Exit


@app.callback()
def openbell(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and the build.")
    ] = False,
) -> None:
    """A US exchange that anyone can run, for testing FIX clients, routers and feed handlers."""


@app.command()
def serve(config: ConfigFile = None, accept_changed_replay: ChangedReplay = False, unit: journal.Unit = "") -> None:
    """Run a venue until SIGTERM or Ctrl-C."""
    from openbell.replay.folder import refuse_a_replays

    with _running(config, unit) as settings:
        refuse_a_replays(settings.data_dir)
        _run(settings, accept_changed_replay)


@app.command()
def demo(
    config: ConfigFile = None,
    rate: Annotated[float, typer.Option(metavar="N", help="The traders' orders a second, up to 2,000.")] = 5,
    seed: Annotated[int, typer.Option(min=0, max=2**32, metavar="N", help="The same seed gives the same prices.")] = 1,
    day: Annotated[
        float | None, typer.Option(metavar="MINUTES", help="Run a whole US trading day, with auctions, in this time.")
    ] = None,
    accept_changed_replay: ChangedReplay = False,
) -> None:
    """Run a venue with simulated away markets, market makers and traders."""
    from openbell.demo.day import with_quick_day
    from openbell.demo.host import Demo
    from openbell.demo.setup import with_simulation
    from openbell.replay.folder import refuse_a_replays

    if not 0 <= rate <= MAX_DEMO_RATE:
        fail(f"--rate: {rate:g} is not between 0 and {MAX_DEMO_RATE}", BAD_USAGE)
    if day is not None and not 0.1 <= day <= 1440:
        fail(f"--day: {day:g} is not between 0.1 and 1440", BAD_USAGE)
    with _running(config) as settings:
        settings, plan = with_simulation(with_quick_day(settings) if day else settings, rate, seed)
        refuse_a_replays(settings.data_dir)
        with Demo(settings, plan, 60 * (day or 0)) as running:
            _run(settings, accept_changed_replay, running.site)


@contextmanager
def _running(config: Path | None, unit: str = "") -> Iterator["Config"]:
    """Gives the configuration, and turns a failure to start into a line for the operator."""
    import structlog

    from openbell.config.file import ConfigError
    from openbell.config.load import load_config
    from openbell.config.notes import Note, describe
    from openbell.journal.segments import JournalError
    from openbell.logs import configure_logs

    configure_logs()
    notes: list[Note] = []
    try:
        settings = load_config(config, unit, notes.append)
        for line in describe(notes, most=5):
            structlog.get_logger().warning("instruments file", note=line)
        yield settings
    except ConfigError as error:
        fail(str(error), BAD_USAGE)
    except (JournalError, OSError) as error:
        fail(str(error), FAILED)


def _run(settings: "Config", accept_changed_replay: bool, site: "Callable[[Path], WebSite] | None" = None) -> None:
    import uvloop

    from openbell.venue import serve as process
    from openbell.web.site import WebSite

    if failure := uvloop.run(process.serve(settings, site or WebSite, accept_changed_replay)):
        fail(failure, FAILED)


@app.command()
def check(config: ConfigFile = None, unit: journal.Unit = "") -> None:
    """Validate a configuration. Exits with 2, naming the file, the key and the cause, if it is wrong."""
    from openbell.config.file import ConfigError
    from openbell.config.load import load_config
    from openbell.config.notes import Note, describe
    from openbell.gateway.acceptor.access import check_exposure, tls_context

    notes: list[Note] = []
    try:
        settings = load_config(config, unit, notes.append)
        check_exposure(settings)
        tls_context("fix", settings.fix)
        tls_context("http", settings.http)
    except ConfigError as error:
        fail(str(error), BAD_USAGE)
    counts = f"{len(settings.session)} sessions, {len(settings.equity)} stocks, {len(settings.away)} away venues"
    counts += f", {len(settings.option_class)} option classes"
    if series := sum(len(option_class.named_series()) for option_class in settings.option_class):
        counts += f", {series} named series"
    typer.echo(f"ok: {settings.venue.comp_id} on {settings.fix.listen}, {counts}")
    for line in describe(notes):
        typer.echo(line)


app.command()(replay.command(_running, _run))
app.command()(init.init)
app.command(context_settings={"allow_interspersed_args": False})(certify.certify)
command_of(app, Operator)(book.book)


def main() -> None:
    app(prog_name="openbell")
