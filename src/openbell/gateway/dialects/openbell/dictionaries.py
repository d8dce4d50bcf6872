"""The FIX versions, with what `dialect.toml` adds to them."""

from typing import Final

from openbell.gateway.codec.dictionary import load_dictionaries

DICTIONARIES: Final = load_dictionaries("openbell.gateway.dialects.openbell")
