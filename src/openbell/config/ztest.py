"""The scripts that are built in for the test symbol."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import msgspec

from openbell.config.scripts import ScriptConfig, StepConfig


@cache
def built_in_scripts() -> dict[int, dict[str, Any]]:
    """By the last two digits of the quantity, as the engine takes them."""
    tables = tomllib.loads(files("openbell.config").joinpath("ztest.toml").read_text("utf-8"))
    scripts = {int(digits): msgspec.convert(table, ScriptConfig) for digits, table in tables.items()}
    for digits in set(range(100)) - scripts.keys():
        text = f"ZTEST has no script for a quantity that ends in {digits:02}; 00 fills, 01 rests and 02 is rejected"
        scripts[digits] = ScriptConfig(then=(StepConfig(do="reject", text=text),))
    # The journal has one with each order, so it is kept short.
    return {digits: script.stored() | {"written": ""} for digits, script in scripts.items()}
