"""How a command gives up, or makes a remark."""

import sys
from typing import NoReturn

import typer

FAILED = 1
BAD_USAGE = 2


def fail(message: str, code: int) -> NoReturn:
    sys.stdout.flush()  # so that the cause comes after whatever was printed
    typer.echo(f"openbell: {message}", err=True)
    raise typer.Exit(code)


def note(text: str) -> None:
    """Standard output is kept for the data."""
    print(text, file=sys.stderr, flush=True)
