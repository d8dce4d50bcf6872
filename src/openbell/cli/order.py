"""`openbell order`: trading over FIX from the command line."""

import secrets
from typing import Annotated, Literal

import typer

from openbell.cli.admin import Symbol
from openbell.cli.errors import BAD_USAGE, fail
from openbell.cli.remote import command_of
from openbell.cli.trader import Pairs, Trader
from openbell.engine.vocabulary.osi import is_series

app = typer.Typer(no_args_is_help=True, help="Trade over FIX. Each report is printed, and a refusal exits with 1.")
command = command_of(app, Trader)

_TIMES_IN_FORCE = {"day": 0, "gtc": 1, "open": 2, "ioc": 3, "fok": 4, "extended": 5, "close": 7}
_PEGS = {"primary": "R", "market": "P", "midpoint": "M", "market-maker": "Q", "supplemental": "U"}
_ROUTED_WAIT_S = 1.0  # after which an away venue counts as not answering

Quantity = Annotated[int, typer.Argument(metavar="QUANTITY", help="Shares or contracts.")]
Tif = Annotated[
    Literal["day", "gtc", "open", "ioc", "fok", "extended", "close"],
    typer.Option(case_sensitive=False, help="Time in force."),
]
Capacity = Annotated[
    str | None, typer.Option(metavar="LETTER", help="Tag 47. By default A (agency), or for options C (customer).")
]
NewId = Annotated[str, typer.Option("--id", metavar="CLORDID", help="By default, a random one.")]
KnownId = Annotated[str, typer.Argument(metavar="CLORDID", help="As printed at the start of its reports.")]
Tags = Annotated[list[str] | None, typer.Option("--tag", metavar="TAG=VALUE", help="Any other field. May be repeated.")]
Wait = Annotated[
    float | None, typer.Option(min=0, metavar="SECONDS", help="Stay for more reports, until the order ends.")
]


def _new_id(given: str = "") -> str:
    return given or secrets.token_hex(3).upper()


def _with_tags(fields: dict[int, object], tags: list[str] | None) -> Pairs:
    for text in tags or ():
        tag, equals, value = text.partition("=")
        if not (equals and tag.isascii() and tag.isdigit() and len(tag) < 10):
            fail(f"--tag: {text[:40]!r} is not TAG=VALUE, such as 7928=NF", BAD_USAGE)
        fields[int(tag)] = value
    return list(fields.items())


def _add_side(name: str, side: int, summary: str) -> None:
    def new_order(
        trader: Trader,
        quantity: Quantity,
        symbol: Symbol,
        price: Annotated[str | None, typer.Argument(metavar="PRICE", help="Without one, a market order.")] = None,
        tif: Tif = "day",
        stop: Annotated[str | None, typer.Option(metavar="PRICE", help="Wait for a trade at this price.")] = None,
        peg: Annotated[
            Literal["primary", "market", "midpoint", "market-maker", "supplemental"] | None,
            typer.Option(help="Follow the NBBO, with PRICE as the limit."),
        ] = None,
        offset: Annotated[str | None, typer.Option(metavar="PRICE", help="Added to the peg price.")] = None,
        route: Annotated[bool, typer.Option("--route", help="Let it go to other venues.")] = False,
        post_only: Annotated[bool, typer.Option("--post-only", help="Only add liquidity.")] = False,
        hidden: Annotated[bool, typer.Option("--hidden", help="Display none of it.")] = False,
        iso: Annotated[bool, typer.Option("--iso", help="An intermarket sweep, which ignores away quotes.")] = False,
        max_floor: Annotated[int | None, typer.Option(help="Display only this many.")] = None,
        display_range: Annotated[int | None, typer.Option(help="Vary each refill by up to this many.")] = None,
        discretion: Annotated[str | None, typer.Option(metavar="PRICE", help="Pay this much more, unseen.")] = None,
        attribute: Annotated[bool, typer.Option("--attribute", help="Show the firm's name on the feed.")] = False,
        direct: Annotated[str | None, typer.Option(metavar="VENUE", help="Route only to this venue.")] = None,
        min_qty: Annotated[int | None, typer.Option(help="Trade no fewer than this at once.")] = None,
        capacity: Capacity = None,
        cl_ord_id: NewId = "",
        tags: Tags = None,
        wait: Wait = None,
    ) -> None:
        route = route or bool(direct)
        if route and post_only:
            fail(f"--{'direct' if direct else 'route'} and --post-only cannot go together", BAD_USAGE)
        ord_type = "P" if peg else 1 + bool(price) + 2 * bool(stop)
        fields: dict[int, object] = {11: _new_id(cl_ord_id), 55: symbol.upper(), 54: side, 38: quantity, 40: ord_type}
        fields |= {44: price, 99: stop, 59: _TIMES_IN_FORCE[tif], 211: offset, 111: max_floor, 110: min_qty}
        fields |= {8020: display_range, 9622: discretion, 9732: "Y" if attribute else None}
        fields |= {9400: "DIRC" if direct else None, 100: direct}
        fields |= {
            47: capacity.upper() if capacity else "C" if is_series(symbol) else None,
            18: " ".join(["f"] * iso + ([_PEGS[peg]] if peg else [])) or None,
            9303: "R" if route else "P" if post_only else None,
            9479: "I" if hidden else None,
        }
        trader.request("D", _with_tags(fields, tags), _ROUTED_WAIT_S * route if wait is None else wait)

    new_order.__doc__ = summary
    command_of(app, Trader, name)(new_order)


_add_side("buy", 1, "Buy a stock or an option series: buy 100 AAPL 187.50")
_add_side("sell", 2, "Sell a stock or an option series.")
_add_side("short", 5, "Sell a stock short.")


@command
def spread(
    trader: Trader,
    quantity: Quantity,
    price: Annotated[str, typer.Option(metavar="NET", help="What one package costs you; negative for a credit.")],
    buy: Annotated[list[str] | None, typer.Option(metavar="SYMBOL[:RATIO]", help="A leg to buy.")] = None,
    sell: Annotated[list[str] | None, typer.Option(metavar="SYMBOL[:RATIO]", help="A leg to sell.")] = None,
    tif: Tif = "day",
    capacity: Capacity = None,
    cl_ord_id: NewId = "",
    tags: Tags = None,
    wait: Wait = None,
) -> None:
    """Send a complex order. Repeat --buy and --sell for its legs."""
    legs = [(leg.upper().partition(":"), side) for side, given in ((1, buy), (2, sell)) for leg in given or ()]
    if len(legs) < 2:
        fail("give at least two legs, with --buy and --sell", BAD_USAGE)
    fields: dict[int, object] = {11: _new_id(cl_ord_id), 54: 1, 38: quantity, 40: 2, 44: price}
    pairs = _with_tags(fields | {59: _TIMES_IN_FORCE[tif], 47: (capacity or "C").upper()}, tags)
    pairs.append((555, len(legs)))
    for (symbol, _, ratio), side in legs:
        pairs += [(600, symbol), (623, ratio or 1), (624, side)]
    trader.request("AB", pairs, wait or 0)


@command
def replace(
    trader: Trader,
    order: KnownId,
    quantity: Annotated[int | None, typer.Option(help="The new total, fills included.")] = None,
    price: Annotated[str | None, typer.Option(metavar="LIMIT", help="The new limit.")] = None,
    cl_ord_id: NewId = "",
    tags: Tags = None,
    wait: Wait = None,
) -> None:
    """Change a simple order, which then goes by a new ClOrdID."""
    trader.request("G", _with_tags({11: _new_id(cl_ord_id), 41: order, 38: quantity, 44: price}, tags), wait or 0)


@command
def cancel(
    trader: Trader,
    order: Annotated[str, typer.Argument(metavar="CLORDID", help="The order to cancel.")] = "",
    everything: Annotated[bool, typer.Option("--all", help="Cancel all of the session's orders.")] = False,
) -> None:
    """Cancel an order, or all of them."""
    if bool(order) == everything:
        fail("give either an order's ClOrdID or --all", BAD_USAGE)
    if everything:
        trader.request("q", [(11, _new_id()), (530, 7)])
    else:
        trader.request("F", [(11, _new_id()), (41, order)], _ROUTED_WAIT_S)


@command
def status(trader: Trader, order: KnownId) -> None:
    """Ask about a live order."""
    trader.request("H", [(11, order)])
