"""The FIX versions, with what `dialect.toml` adds to them."""

from typing import Final

from openbell.gateway.codec.dictionary import load_dictionaries

DICTIONARIES: Final = load_dictionaries("openbell.gateway.dialects.openbell")
FIX42: Final = DICTIONARIES[b"FIX.4.2"]
FIX44: Final = DICTIONARIES[b"FIX.4.4"]
