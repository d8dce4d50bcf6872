"""pytest fixtures. Every pytest run beside an installed Openbell loads this, so it imports nothing until used."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from openbell import Client, Venue


@pytest.fixture
def openbell_factory(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., "Venue"]]:
    """Starts an Openbell venue from configuration tables, such as equity=[{"symbol": "IBM"}]."""
    from openbell import Venue

    venues: list[Venue] = []

    def start(**tables: Any) -> Venue:
        venues.append(Venue(tmp_path_factory.mktemp("openbell"), **tables))
        return venues[-1].start()

    yield start
    for venue in venues:
        venue.close()
        print(venue.log_text(), end="")  # pytest shows it if the test failed


@pytest.fixture
def openbell_replay(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., "Venue"]]:
    """Starts a paused replay from a file of history, the options of `openbell replay`, and configuration tables."""
    from openbell import Venue

    venues: list[Venue] = []

    def start(file: Any, *options: str, **tables: Any) -> Venue:
        venues.append(Venue(tmp_path_factory.mktemp("openbell"), **tables))
        return venues[-1].replay(file, *options)

    yield start
    for venue in venues:
        venue.close()
        print(venue.log_text(), end="")


@pytest.fixture
def openbell_venue(openbell_factory: Callable[..., "Venue"]) -> "Venue":
    """A fresh Openbell venue on free ports, with a manual clock and the default listings and sessions."""
    return openbell_factory()


@pytest.fixture
def openbell_client(openbell_venue: "Venue") -> "Client":
    """A FIX 4.2 client that is logged on to openbell_venue as CLIENT1."""
    return openbell_venue.client()
