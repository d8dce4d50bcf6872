"""What every event is."""

from mypy_extensions import mypyc_attr

from openbell.engine.vocabulary.terms import Listing


@mypyc_attr(acyclic=True)
class Event:
    """Something that a command caused."""

    def fingerprint(self) -> int:
        """A number that stands for what an owner was told. Journals store their sum, so a formula never changes."""
        return 0


@mypyc_attr(acyclic=True)
class TapeEvent(Event):
    def __init__(self, listing: Listing) -> None:
        self.listing = listing


@mypyc_attr(acyclic=True)
class Traded(TapeEvent):
    """Each trade is published once, as one of its subclasses."""

    trade_id: int
    quantity: int
    price: int
