"""The versions of FIX, and the facts of each from the TOML files beside this. A file is read when first needed.

A field is "Name type value=NAME value=NAME ...". A layout lists tags; `78(79 80)` is a repeating group counted by 78
whose entries start with 79, and a word stands for a component. A file that `extends` another holds only what differs.
"""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Final

FIXT: Final = b"FIXT.1.1"
# A version is named by its BeginString, or over FIXT by what its ApplVerID stands for.
APPL_VER_IDS: Final = {b"FIX.5.0": b"7", b"FIX.5.0SP1": b"8", b"FIX.5.0SP2": b"9"}
VERSIONS: Final = (b"FIX.4.2", b"FIX.4.4", *APPL_VER_IDS)
# Some engines send the name where the code belongs.
VERSION_OF_APPL_VER_ID: Final = {key: name for name, code in APPL_VER_IDS.items() for key in (code, name)}
APPL_VER_ID_CHOICES: Final = "7 (FIX 5.0), 8 (SP1) or 9 (SP2)"

# Each data field of any version, and the tag that gives its length.
DATA_FIELDS: Final = {89: 93} | {
    tag: tag - 1
    for tags in (
        (91, 96, 213, 349, 351, 353, 355, 357, 359, 361, 363, 365, 446, 619, 622),
        (1185, 1278, 1281, 1283, 1398, 1402, 1404, 1469),
    )
    for tag in tags
}


@cache
def facts(version: bytes) -> dict[str, Any]:
    return _extended(version.decode().replace(".", "").lower())


def field_in_any_version(tag: int) -> str:
    """Empty if there is none."""
    for version in (b"FIX.4.4", b"FIX.4.2") if tag < 957 else (b"FIX.5.0SP2",) if tag <= 1617 else ():
        if text := facts(version)["fields"].get(str(tag)):
            return str(text)
    return ""


@cache
def read_toml(package: str, name: str) -> dict[str, Any]:
    return tomllib.loads(files(package).joinpath(f"{name}.toml").read_text("utf-8"))


def _extended(name: str) -> dict[str, Any]:
    own = read_toml("openbell.gateway.codec", name)
    if "extends" not in own:
        return own
    base = _extended(own["extends"])
    merged = base | own
    for table in ("names", "messages", "components", "fields"):
        merged[table] = base[table] | own[table]
    return merged
