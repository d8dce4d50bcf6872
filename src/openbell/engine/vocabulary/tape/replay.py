"""The mark that lets one command's events bear several times."""

from typing import final

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.tape.base import TapeEvent
from openbell.engine.vocabulary.terms import Listing


@final
@mypyc_attr(acyclic=True)
class TimeMoved(TapeEvent):
    """The events after it happened at this time. Only a `PlayHistory` has it, and no feed carries it."""

    def __init__(self, listing: Listing, time_ns: int) -> None:
        self.listing = listing
        self.time_ns = time_ns
