import pytest
from hypothesis import HealthCheck, settings

from tests.support.venue import VenueProcess

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def make_venue(tmp_path):
    """Configures a venue process without starting it."""
    venues = []

    def make(**tables):
        venues.append(VenueProcess(tmp_path / f"venue{len(venues)}", **tables))
        return venues[-1]

    yield make
    for venue in venues:
        venue.close()


@pytest.fixture
def venue(make_venue):
    return make_venue().start()
