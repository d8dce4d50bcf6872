"""Scripts and their steps, and the list of those that are waiting for an order."""

from dataclasses import dataclass
from typing import Any, Final, final

from openbell.engine.vocabulary.prices import NO_PRICE

MAX_SCRIPTS: Final = 1000  # each new order is compared with them all


@dataclass
class Step:
    """Zero means that a value was not given. `action` is stored, so its names never change."""

    action: str
    quantity: int
    percent: int
    price: int
    wait_ns: int
    fill: int  # which of the order's fills, from 1
    nth: int  # the only cancel, or replace, of its order that it is taken for
    edits: dict[str, str]

    def size(self, whole: int, otherwise: int) -> int:
        return self.quantity or (max(whole * self.percent // 100, 1) if self.percent else otherwise)


def step_from(stored: dict[str, Any]) -> Step:
    return Step(
        stored["action"],
        stored.get("quantity", 0),
        stored.get("percent", 0),
        stored.get("price", NO_PRICE),
        stored.get("wait_ns", 0),
        stored.get("fill", 0),
        stored.get("nth", 0),
        stored.get("edits", {}),
    )


def _steps(stored: dict[str, Any], key: str) -> list[Step] | None:
    return [step_from(step) for step in stored[key]] if key in stored else None


@final
class Script:
    """The gateway compares orders with `session` and `fields`. `stored` also has the script as it was written."""

    def __init__(self, script_id: int, stored: dict[str, Any], is_configured: bool = False) -> None:
        self.id = script_id
        self.stored = stored
        self.is_configured = is_configured
        self.session: str = stored.get("session", "")
        self.fields: dict[str, str] = stored.get("fields", {})
        self.times: int = stored.get("times", 0)
        self.then: list[Step] = _steps(stored, "then") or []
        self.on_cancel = _steps(stored, "on_cancel")
        self.on_replace = _steps(stored, "on_replace")
        self.taken = 0


@final
class ScriptList:
    def __init__(self) -> None:
        self.waiting: dict[int, Script] = {}  # in the order in which they are tried
        self.used_up: list[Script] = []  # those of the configuration, which a restart must not bring back
        self.last_id = 0

    def add(self, stored: dict[str, Any]) -> None:
        self.last_id += 1
        self.waiting[self.last_id] = Script(self.last_id, stored)

    def remove(self, script_id: int) -> None:
        if script_id:
            self.waiting.pop(script_id, None)
        else:
            self.waiting.clear()

    def configured(self) -> list[Script]:
        return [script for script in self.used_up + list(self.waiting.values()) if script.is_configured]

    def configure(self, wanted: list[dict[str, Any]]) -> None:
        """They go ahead of those that were added while the venue ran."""
        known, added = self.configured(), [script for script in self.waiting.values() if not script.is_configured]
        self.waiting.clear()
        self.used_up = []
        for stored in wanted:
            same = [script for script in known if script.stored == stored]
            if same:
                known.remove(same[0])
            else:
                self.last_id += 1
            self.keep(same[0] if same else Script(self.last_id, stored, True))
        for script in added:
            self.keep(script)

    def keep(self, script: Script) -> None:
        if not script.times or script.taken < script.times:
            self.waiting[script.id] = script
            return
        self.waiting.pop(script.id, None)
        if script.is_configured:
            self.used_up.append(script)
