"""A replay: its place in the file, the history's orders and the clients' results."""

from openbell.engine.book.orders import Order
from openbell.engine.replay.books import Entry
from openbell.engine.replay.replay import Replay
from openbell.engine.replay.results import Result
from openbell.engine.saved.orders import load_order, save_order
from openbell.engine.saved.rows import State, values_of
from openbell.engine.state import EngineState


def save_replay(replay: Replay | None) -> State:
    if replay is None:
        return {}
    books, results = replay.books, replay.results
    saved = {
        "file": [replay.source, replay.name],
        "symbols": list(replay.symbols),
        "were_shut": sorted(replay.were_shut),
        "counts": [replay.played, replay.checksum, replay.unknown, books.prints, books.passed_over],
        "orders": [(key, entry.shares, save_order(entry.order)) for key, entry in books.entries.items()],
        "arrivals": dict(results.arrivals),
        # As text, since a notional can pass 64 bits.
        "results": [(key, [str(sum_) for sum_ in values_of(result)]) for key, result in results.totals.items()],
        "resuming": sorted(replay.resuming),
    }
    return {"replay": saved}


def load_replay(engine: EngineState, state: State, live: dict[int, Order]) -> None:
    """Before the books are loaded, which look the history's orders up in `live`."""
    saved = state.get("replay")
    if saved is None:
        return
    replay = engine.replay = Replay(engine.context, engine.markets, engine.listings, saved["file"][0], saved["file"][1])
    books, results = replay.books, replay.results
    replay.name_stocks(saved["symbols"])
    replay.were_shut.update(saved["were_shut"])
    replay.resuming.update(saved.get("resuming", []))
    replay.played, replay.checksum, replay.unknown, books.prints, books.passed_over = saved["counts"]
    for key, shares, row in saved["orders"]:
        order = load_order(books.owner, row)
        books.entries[key] = Entry(order, shares)
        if order.leaves:
            live[order.id] = order
    results.arrivals.update(saved["arrivals"])
    for key, sums in saved["results"]:
        results.totals[key[0], key[1], key[2]] = Result(*[int(sum_) for sum_ in sums])
