"""Scripts, which take an order away from the book and say what its owner is told.

A script is a dict of plain values, whose keys are those of `scripts.plans.Script`, and a step likewise.
"""

from dataclasses import dataclass
from typing import Any

from openbell.engine.vocabulary.commands.base import Command
from openbell.engine.vocabulary.commands.orders import NewOrder


@dataclass
class AddScript(Command):
    script: dict[str, Any]


@dataclass
class RemoveScripts(Command):
    """One, or with zero, all. The orders that they have taken go on."""

    script_id: int


@dataclass
class ConfigureScripts(Command):
    """The scripts in the configuration. One that was there before keeps its count."""

    scripts: list[dict[str, Any]]


@dataclass
class ScriptOrder(Command):
    """A new order that a script takes. A built-in script has no ID and comes whole, so that its table may change."""

    terms: NewOrder
    script_id: int
    built_in: dict[str, Any]


@dataclass
class TakeStep(Command):
    """An operator picks a scripted order's next step."""

    order_id: int
    step: dict[str, Any]
