"""Openbell: a US equities and options exchange that anyone can run.

The names in `__all__` are the public ones. Each is imported at its first use, and none loads the venue itself.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Api", "ApiError", "Client", "FixError", "Message", "Venue", "VenueError"]

if TYPE_CHECKING:
    from openbell.client.api import Api, ApiError
    from openbell.client.fix import Client
    from openbell.client.message import FixError, Message
    from openbell.testing import Venue, VenueError
else:
    _HOMES = {
        "client.api": ("Api", "ApiError"),
        "client.fix": ("Client",),
        "client.message": ("FixError", "Message"),
        "testing": ("Venue", "VenueError"),
    }

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"openbell.{module}"), name)
        raise AttributeError(f"module 'openbell' has no attribute {name!r}")

    def __dir__():
        return __all__
