"""The sessions and symbols that were added to a running venue, as plain values."""

from openbell.engine.additions import Additions
from openbell.engine.saved.rows import State, from_values, values_of
from openbell.engine.vocabulary.commands import AddSession


def save_additions(additions: Additions) -> State:
    sessions = [values_of(session) for session in additions.sessions.values()]
    return {"additions": [sessions, dict(additions.symbols), sorted(additions.roots)]}


def load_additions(additions: Additions, state: State) -> None:
    sessions, symbols, roots = state.get("additions", ([], {}, []))
    for values in sessions:
        additions.add_session(from_values(AddSession, values))
    additions.symbols.update(symbols)
    additions.roots.update(roots)
