"""`openbell feed`: listen to the venue's feed, and decode or replay captures."""

import typer

app = typer.Typer(help="Listen to the venue's feed, and decode or replay captures.", no_args_is_help=True)
