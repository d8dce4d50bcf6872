"""How a command gives up."""

from typing import NoReturn

import typer

FAILED = 1
BAD_USAGE = 2


def fail(message: str, code: int) -> NoReturn:
    typer.echo(f"openbell: {message}", err=True)
    raise typer.Exit(code)
