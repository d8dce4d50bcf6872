"""What every table of the configuration shares."""

import os
import re

from msgspec import Struct

from openbell.config.file import ConfigError
from openbell.marketdata.config import (
    check_text,
)

# Nasdaq's suffixes: - preferred, + warrant, = unit, ^ right, # when issued, * called. PITCH carries 8 characters.
TICKER = r"[A-Z0-9][A-Z0-9./+=^#*-]{0,7}(?<!\.)"


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


def check_name(key: str, text: str) -> None:
    check_text(key, text, "[!-~]{1,32}", "1 to 32 ASCII characters with no spaces")


def read_password(variable: str, key: str = "password_env") -> bytes:
    if variable and not re.fullmatch(r"[^\x01]+", os.environ.get(variable, "")):
        raise ConfigError(f"{key}: the environment variable {variable} is not set, or is empty")
    return os.fsencode(os.environ[variable]) if variable else b""
