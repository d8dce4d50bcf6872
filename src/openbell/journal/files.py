"""What every file of the data folder has in common."""

import os
from pathlib import Path


class JournalError(Exception):
    """The data folder cannot be used as it is. The message says where and why."""


def sync_path(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
