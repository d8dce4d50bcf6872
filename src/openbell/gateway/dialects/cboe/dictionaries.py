"""FIX 4.2, with what `dialect.toml` makes of it."""

from typing import Final

from openbell.gateway.codec.dictionary import load_dictionaries

DICTIONARIES: Final = load_dictionaries("openbell.gateway.dialects.cboe")
VERSION: Final = b"FIX.4.2"
