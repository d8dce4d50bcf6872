"""What a replay has played and skipped, and how each client did: for the API, and in words."""

from fractions import Fraction

from openbell.clock import format_time
from openbell.engine.replay.results import Result
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import WHOLE_BPS
from openbell.replay.dates import midnight_ns
from openbell.replay.player import Player
from openbell.replay.sink import clock_text
from openbell.venue.day.schedule import new_york_date
from openbell.web.views import Json

MAX_ROWS = 500  # an answer is built on the trading loop
_SKIPPED = {
    "unknown_orders": "rows that name an unknown order",
    "other_stocks": "messages about other stocks",
    "other_messages": "messages that change no book",
    "repeated": "messages that the capture repeats",
}


def view(player: Player, most: int | None = MAX_ROWS) -> Json:
    history, replay = player.cursor.history, player.replay
    sink, now_ns = history.sink, player.now_ns()
    return {
        "state": player.state(),
        "time": format_time(now_ns),
        "time_of_day": time_of_day(now_ns),
        "progress": round(player.cursor.progress(), 6),
        "speed": player.speed,
        "until": time_of_day(player.until_ns) if player.until_ns else None,
        "file": history.name.encode(errors="replace").decode(),
        "format": history.format,
        "date": history.day.isoformat(),
        "symbols": replay.symbols[:most],
        "rows": replay.played,
        "played": replay.played - replay.unknown,
        "skipped": {
            "unknown_orders": replay.unknown,
            "other_stocks": sink.other_stocks,
            "other_messages": sink.other_messages,
            "repeated": sink.repeated,
        },
        "missing": sink.missing,
        "shares_gone": replay.books.passed_over,
        "error": history.damage if player.finished and history.damage else None,
        "clients": [
            {"session": session, "symbol": symbol, **_result_view(sign, result)}
            for (session, symbol, sign), result in sorted(replay.results.totals.items())[:most]
            if result.shares
        ],
    }


def time_of_day(time_ns: int) -> str:
    return clock_text(max(time_ns - midnight_ns(new_york_date(time_ns)), 0))


def _result_view(sign: int, result: Result) -> Json:
    """A cost is positive where the client did worse than the arrival price."""
    shares, arrival = result.compared_shares, Fraction(result.twice_arrival_notional, 2)
    cost = sign * (result.compared_notional - arrival)
    return {
        "side": "buy" if sign > 0 else "sell",
        "fills": result.fills,
        "shares": result.shares,
        "average_price": format_price(round(Fraction(result.notional, result.shares))),
        "arrival_price": format_price(round(arrival / shares)) if shares else None,
        "cost": format_price(round(cost)) if shares else None,
        "cost_bps": round(float(cost * WHOLE_BPS / arrival), 2) if shares else None,
    }


def in_words(player: Player) -> str:
    facts, sink = view(player, None), player.cursor.history.sink
    ending = "is damaged, and stopped" if facts["error"] else "finished" if player.finished else "stopped"
    lines = [f"The replay of {facts['file']!r} {ending} at {facts['time_of_day']} on {facts['date']}."]
    lines += [f"  {facts['error']}"] if facts["error"] else []
    lines.append(f"  Played {facts['played']:,} of {facts['rows']:,} rows.")
    lines += [f"  Skipped {_SKIPPED[kind]}: {count:,}." for kind, count in facts["skipped"].items() if count]
    if facts["missing"]:
        lines.append(f"  The capture lacks {facts['missing']:,} messages, so the books may be wrong.")
    if absent := [symbol for symbol in sink.symbols if symbol not in sink.seen]:
        lines.append(f"  It had nothing about {', '.join(absent)}.")
    if facts["shares_gone"]:
        lines.append(f"  Passed over {facts['shares_gone']:,} shares that clients had already taken.")
    lines += [f"  {_result_text(client)}" for client in facts["clients"]] or ["  No client traded."]
    return "\n".join(lines)


def _result_text(client: Json) -> str:
    verb, fills = "bought" if client["side"] == "buy" else "sold", client["fills"]
    text = f"{client['session']} {verb} {client['shares']:,} {client['symbol']} at {client['average_price']}"
    text += f" in {fills:,} fill{'s' * (fills != 1)}"
    if client["cost"] is None:
        return f"{text}, with no arrival price."
    how = "better" if client["cost"].startswith("-") else "worse"
    gap = f"${client['cost'].lstrip('-')} ({abs(client['cost_bps'])} bps)"
    return f"{text}: {gap} {how} than the arrival price of {client['arrival_price']}."
