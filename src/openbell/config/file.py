"""Reading a TOML file into typed tables, with errors that name the file, the key and the cause."""

import codecs
import difflib
import os
import re
import tomllib
from datetime import time
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

T = TypeVar("T")

MAX_FILE_BYTES = 64 << 20  # room for a few hundred thousand listings
# For containers, where it is easier to set a variable than to mount a file.
ENVIRONMENT = {
    "OPENBELL_DATA_DIR": ("venue", "data_dir"),
    "OPENBELL_ALLOW_UNAUTHENTICATED": ("venue", "allow_unauthenticated"),
    "OPENBELL_UNIT": ("venue", "unit"),
    "OPENBELL_JOURNAL_URL": ("journal", "url"),
    "OPENBELL_FIX_LISTEN": ("fix", "listen"),
    "OPENBELL_HTTP_LISTEN": ("http", "listen"),
    "OPENBELL_FEED_EQUITIES": ("feed", "equities"),
    "OPENBELL_FEED_OPTIONS": ("feed", "options"),
    "OPENBELL_FEED_COMPLEX": ("feed", "complex"),
    "OPENBELL_FEED_INTERFACE": ("feed", "interface"),
}
PATHS = [("venue", "data_dir"), ("venue", "instruments")]  # these count from the file
PATHS += [(table, key) for table in ("fix", "http") for key in ("tls_cert", "tls_key", "tls_client_ca")]
PATHS += [("journal", key) for key in ("credentials_file", "tls_ca", "tls_cert", "tls_key")]
_SWITCHES = {"1": True, "true": True, "0": False, "false": False}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_TOML_WORDS = {"object": "a table", "array": "a list", "str": "a string in quotes", "int": "a whole number"} | {
    "bool": "true or false",
    "float": "a number",
    "datetime": "a time such as 2027-01-04T09:30:00-05:00",
}


class ConfigError(Exception):
    pass


def read_text(path: Path) -> str:
    return decode_text(path, read_bytes(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ConfigError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES >> 20} MB")
    return data


def decode_text(path: Path, data: bytes, errors: str = "strict") -> str:
    """A text file as editors and spreadsheets save it."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding, errors))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}: line {line} is not UTF-8 or UTF-16 text; save the file as UTF-8") from None


def _unmarked_encoding(data: bytes) -> str:
    """These files start with an ASCII character, so UTF-16 shows in where its zero byte is."""
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8-sig")


def read_config(path: Path | None, kind: type[T]) -> T:
    tables = tomllib.loads(files("openbell.config").joinpath("default.toml").read_text("utf-8"))
    try:
        if path is not None:
            tables = _with_defaults(tomllib.loads(read_text(path)), tables)
            _anchor_paths(tables, path.absolute().parent)
        _apply_environment(tables)
        return convert(tables, kind)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"{path}: not valid TOML: {error}") from None
    except ValueError as error:
        raise ConfigError(f"{path or 'the default configuration'}: {_name_variable(str(error))}") from None


def convert(tables: Any, kind: type[T]) -> T:
    """Raises ValueError, with the place and then the cause."""
    try:
        return msgspec.convert(_tidy(tables, inspect.type_info(kind), ""), kind)
    except ValueError as error:
        raise ValueError(_reword(str(error))) from None


def _with_defaults(tables: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """A file that lists nothing gets the default venue's listings, and likewise its sessions."""
    venue = tables.get("venue")
    has_listings = tables.keys() & {"equity", "option_class"} or (isinstance(venue, dict) and "instruments" in venue)
    return {key: value for key, value in defaults.items() if key == "session" or not has_listings} | tables


def _anchor_paths(tables: dict[str, Any], folder: Path) -> None:
    if isinstance(venue := tables.setdefault("venue", {}), dict):
        venue.setdefault("data_dir", "data")
    for table, key in PATHS:
        if isinstance(tables.get(table), dict) and key in tables[table]:
            tables[table][key] = _anchored(f"{table}.{key}", tables[table][key], folder)


def _anchored(key: str, value: Any, folder: Path) -> Any:
    if isinstance(value, list):
        return [_anchored(key, item, folder) for item in value]
    try:
        return str(folder / Path(value).expanduser()) if isinstance(value, str) and value else value
    except RuntimeError:
        raise ValueError(f"{key}: {value[:80]!r} starts with a home folder that is unknown") from None


def _apply_environment(tables: dict[str, Any]) -> None:
    for variable, (table, key) in ENVIRONMENT.items():
        if os.environ.get(variable) and isinstance(tables.setdefault(table, {}), dict):
            text = os.environ[variable]
            tables[table][key] = _SWITCHES.get(text.lower(), text) if key.startswith("allow_") else text


def _name_variable(message: str) -> str:
    """The file is not at fault for a value that the environment gave."""
    for variable, (table, key) in ENVIRONMENT.items():
        if os.environ.get(variable) and message.startswith(f"{table}.{key}: "):
            return f"{message} (the value comes from {variable})"
    return message


def _tidy(value: Any, kind: inspect.Type, where: str) -> Any:
    """Refuse unknown keys and choices helpfully, and forgive a choice's letter case."""
    if isinstance(kind, inspect.UnionType):
        containers = [one for one in kind.types if isinstance(one, inspect.StructType | inspect.VarTupleType)]
        return _tidy(value, containers[0], where) if containers else value
    if isinstance(kind, inspect.StructType) and isinstance(value, dict):
        known = {field.encode_name: field.type for field in kind.fields}
        for key in value.keys() - known.keys():
            raise ValueError(f"{where}{'.' * bool(where)}{key[:80]}: unknown key{_suggestion(key, list(known))}")
        return {key: _tidy(item, known[key], f"{where}{'.' * bool(where)}{key}") for key, item in value.items()}
    if isinstance(kind, inspect.VarTupleType) and isinstance(value, list):
        return [_tidy(item, kind.item_type, f"{where}[{index}]") for index, item in enumerate(value)]
    if isinstance(kind, inspect.VarTupleType) and isinstance(value, dict):
        raise ValueError(f"{where}: there can be several, so write [[{where}]] with double brackets")
    if isinstance(kind, inspect.StrType) and isinstance(value, time):
        return value.isoformat()
    if isinstance(kind, inspect.LiteralType):
        for choice in kind.values:
            if str(choice).lower() == str(value).strip().lower():
                return choice
        raise ValueError(f"{where}: {str(value)[:40]!r} is not one of {', '.join(map(repr, kind.values))}")
    return value


def _suggestion(key: str, known: list[str]) -> str:
    nearest = difflib.get_close_matches(key.lower(), known, 1, 0.5)
    return f"; did you mean {nearest[0]}?" if nearest else f"; the keys here are {', '.join(known)}"


def _reword(message: str) -> str:
    """msgspec puts the place last, and speaks of JSON's types."""
    cause, _, place = message.partition(" - at `$")
    place = place.strip("`.")
    if mismatch := re.fullmatch(r"Expected `(\w+)[^`]*`, got `(\w+)`", cause):
        wanted, got = (_TOML_WORDS.get(word, word) for word in mismatch.groups())
        return f"{place or 'the whole'}: must be {wanted}, not {got}"
    separator = "." if re.match(r"[a-z_][a-z_.\d\[\]]*: ", cause) else ": "
    return f"{place}{separator}{cause}" if place else cause
