"""`openbell certify`: grades a FIX client."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from openbell.cli.errors import BAD_USAGE, FAILED, fail, note
from openbell.client.addresses import address_text

if TYPE_CHECKING:
    from openbell.certify.cases.catalogue import Case
    from openbell.certify.command import Launcher
    from openbell.certify.connector import Connector
    from openbell.certify.line import Listener
    from openbell.certify.verdicts import Result

INTERRUPTED = 130
MAX_TIMEOUT_S = 86_400
MAX_JOBS = 32
LONG_RUN_S = 120
SHOWN_MESSAGES = 10  # under a failure; the reports have them all
_COLOURS = {"pass": "green", "fail": "red", "warn": "yellow"}


def certify(
    command: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[-- COMMAND...]", help="Starts the client. {host} {port} {case} {store} are filled in."
        ),
    ] = None,
    listen: Annotated[str, typer.Option(metavar="HOST:PORT", help="Where the client connects.")] = "127.0.0.1:9878",
    cases: Annotated[str, typer.Option(metavar="IDS", help="Cases or groups, such as 2b,14,order.")] = "session,order",
    skip: Annotated[str, typer.Option(metavar="IDS", help="Cases to leave out. slow ones wait on heartbeats.")] = "",
    json: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results as JSON.")] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write them as JUnit XML.")] = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write them as one HTML page.")] = None,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long the client has to answer.")] = 3,
    connect_timeout: Annotated[float, typer.Option(metavar="SECONDS", help="How long it has to log on.")] = 50,
    jobs: Annotated[int, typer.Option(metavar="N", help="Copies of the command to grade at once.")] = 1,
    dialect: Annotated[Literal["openbell", "cboe"], typer.Option(help="The client's dialect of FIX.")] = "openbell",
    list_cases: Annotated[bool, typer.Option("--list", help="Show the cases, and run none.")] = False,
) -> None:
    """Grade a FIX client: provoke it as a venue might, and judge its answers. Exits with 1 if a case fails."""
    from openbell.certify import reports
    from openbell.certify.command import Launcher
    from openbell.certify.connector import Connector
    from openbell.certify.dialects import DIALECTS
    from openbell.certify.transcript import printable

    chosen = _choose(cases, skip)
    if list_cases:
        for case in chosen:
            print(f"{case.id:12} {case.title}{' (slow)' * case.slow}: expects {case.expected}")
        return
    for flag, seconds in (("--timeout", timeout), ("--connect-timeout", connect_timeout)):
        if not 0 < seconds <= MAX_TIMEOUT_S:
            fail(f"{flag}: {seconds:g} is not above 0 and at most {MAX_TIMEOUT_S}", BAD_USAGE)
    if not 1 <= jobs <= MAX_JOBS:
        fail(f"--jobs: {jobs} is not from 1 to {MAX_JOBS}", BAD_USAGE)
    if jobs > 1 and not (command and listen.strip().endswith(":0")):
        fail("--jobs needs a command, and --listen HOST:0, since each copy is given its own {port}", BAD_USAGE)
    formats = [(json, reports.as_json), (junit, reports.as_junit), (html, reports.as_html)]
    files = [(path, render) for path, render in formats if path]
    _check_files([path for path, _ in files])
    started, began = datetime.now(UTC).isoformat(timespec="seconds"), time.monotonic()
    with ExitStack() as stack:
        listeners = [stack.enter_context(closing(_listen(listen))) for _ in range(jobs)]
        whom = "The command is started for each case." if command else "Waiting for the client to log on."
        note(f"Listening on {', '.join(address_text(one.host, one.port) for one in listeners)}. {whom}")
        launcher = Launcher(command or [])
        start = launcher.start if command else None
        connectors = [Connector(one, start, timeout, connect_timeout, note, DIALECTS[dialect]) for one in listeners]
        results, interrupted = _run(chosen, connectors, launcher)
    client = next((connector.client for connector in connectors if connector.client), "")
    seconds = round(time.monotonic() - began, 3)
    run = reports.Run(version("openbell"), started, printable(client[:200]), seconds, results)
    print(f"{', '.join(f'{total} {verdict}' for verdict, total in run.totals().items())}, in {seconds:.0f} s")
    if command and jobs == 1 and seconds > LONG_RUN_S:
        note("If copies of the client can run side by side, --jobs 4 with --listen HOST:0 is quicker.")
    for path, render in files:
        _or_fail(path, partial(path.write_text, render(run), "utf-8"))
    raise typer.Exit(INTERRUPTED if interrupted else FAILED if run.totals()["fail"] else 0)


def _choose(cases: str, skip: str) -> list["Case"]:
    from openbell.certify.cases.catalogue import named

    try:
        left_out = named(skip)
        chosen = [case for case in named(cases) if case not in left_out]
    except ValueError as error:
        fail(str(error), BAD_USAGE)
    if not chosen:
        fail("--cases and --skip leave no case to run", BAD_USAGE)
    return chosen


def _check_files(paths: list[Path]) -> None:
    """Before the run, so that minutes of it are not lost to a slip."""
    if len({path.resolve() for path in paths}) < len(paths):
        fail("--json, --junit and --html need a file each", BAD_USAGE)
    for path in paths:
        _or_fail(path, partial(_try_writing, path))


def _try_writing(path: Path) -> None:
    existed = path.exists() or path.is_symlink()
    path.parent.mkdir(parents=True, exist_ok=True)
    path.open("a").close()
    if not existed:
        path.unlink()


def _or_fail(path: Path, write: Callable[[], object]) -> None:
    try:
        write()
    except OSError as error:
        fail(f"cannot write {path}: {error.strerror}", BAD_USAGE)


def _listen(address: str) -> "Listener":
    from openbell.certify.line import Listener

    host, _, port = address.strip().rpartition(":")
    if not (host and port.isascii() and port.isdigit() and len(port) <= 5 and int(port) <= 65535):
        fail(f"--listen: {address!r} is not HOST:PORT", BAD_USAGE)
    try:
        return Listener(host.strip("[]"), int(port))
    except (OSError, UnicodeError, TypeError) as error:
        fail(f"cannot listen on {address}: {error}", BAD_USAGE)


@contextmanager
def _interruptible() -> Iterator[None]:
    """The client has a session of its own, so it ends only if this process lives to end it.

    So each of these signals is a KeyboardInterrupt, and any after the first is ignored.
    """
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    signals = count()

    def interrupt(*_: object) -> None:
        if not next(signals):
            raise KeyboardInterrupt

    for number, handler in handlers.items():
        if handler != signal.SIG_IGN:
            signal.signal(number, interrupt)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _run(cases: list["Case"], connectors: list["Connector"], launcher: "Launcher") -> tuple[list["Result"], bool]:
    from openbell.certify.command import CannotStart
    from openbell.certify.runner import not_run, run_in_threads

    results: dict[str, Result] = {}
    interrupted = False
    try:
        with _interruptible(), closing(launcher):
            for result in run_in_threads(cases, connectors):
                results[result.id] = result
                _show(result, f"[{len(results):{len(str(len(cases)))}}/{len(cases)}]")
    except CannotStart as error:
        fail(str(error), BAD_USAGE)
    except KeyboardInterrupt:
        interrupted = True
    return [results.get(case.id) or not_run(case, "the run was interrupted") for case in cases], interrupted


def _show(result: "Result", progress: str) -> None:
    from openbell.certify.reports import transcript_lines

    verdict = typer.style(f"{result.verdict:7}", fg=_COLOURS.get(result.verdict))
    typer.echo(f"{progress} {verdict} {result.id:4} {result.title}. {result.summary}")
    if result.verdict == "fail":
        faults = [index for index, entry in enumerate(result.messages) if entry.fault]
        shown = result.messages[faults[0] :][:SHOWN_MESSAGES] if faults else result.messages[-SHOWN_MESSAGES:]
        lines = transcript_lines(shown) or result.output.splitlines()[-SHOWN_MESSAGES:]
        typer.echo("".join(f"        {line}\n" for line in lines), nl=False)
