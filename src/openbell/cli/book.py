"""`openbell book`: one instrument's orders, as the venue ranks them."""

from typing import Annotated, Any

import typer

from openbell.cli.admin import Symbol, listed, route
from openbell.cli.remote import Operator
from openbell.cli.tables import Format, plain_text, print_rows

_COLUMNS = ["price", "display_price", "leaves", "displayed", "session", "cl_ord_id", "order_id"]


def book(
    venue: Operator,
    symbol: Symbol,
    limit: Annotated[int, typer.Option(min=1, max=999_999_999, help="Orders to show on each side.")] = 20,
) -> None:
    """Show an instrument's state, the away NBBO, and its orders, hidden ones too."""
    # One more than is shown, to learn whether there are more.
    view = venue.get(f"{route('books', listed(symbol), '')}?limit={min(limit + 1, 999_999_999)}")
    view["more"] = any(len(view[side]) > limit for side in ("bids", "asks", "waiting"))
    view |= {side: view[side][:limit] for side in ("bids", "asks", "waiting")}
    if venue.as_json:
        venue.show(view)
        return
    print(plain_text(", ".join(_headline(view))))
    sides = [("ask", view["asks"][::-1]), ("bid", view["bids"]), ("waiting", view["waiting"])]
    rows = [[side, *(order[key] for key in _COLUMNS), order.get("why")] for side, orders in sides for order in orders]
    if rows:
        print_rows(["side", *_COLUMNS, "why" * bool(view["waiting"])], rows, Format.TABLE)
    if view["more"] or not rows:
        print("There are more orders; raise --limit to see them." if rows else "The book is empty.")


def _headline(view: dict[str, Any]) -> list[str]:
    parts = [f"{view['symbol']} is {view['state']}"]
    for key, label in (("nbbo", "away NBBO"), ("implied", "implied"), ("price_bands", "bands")):
        if any(view.get(key, {}).values()):
            parts.append(f"{label} " + " / ".join(price or "none" for price in view[key].values()))
    if view.get("short_sale_restricted"):
        parts.append("short sales restricted")
    if auction := view.get("auction"):
        parts.append("{kind} auction to {side} {quantity} at {price}".format(**auction))
    if opening := view.get("opening"):
        parts.append(opening["reason"])
    return parts
