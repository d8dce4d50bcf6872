import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from openbell.cli.main import app
from tests.gateway.rig import VERSIONS, Gateway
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


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path)
    yield gateway
    gateway.journal.close()


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def client(gateway, version):
    return gateway.client("CLIENT1", version)


@pytest.fixture
def other(gateway):
    return gateway.client("CLIENT2")


@pytest.fixture(scope="module")
def shared_venue(request, tmp_path_factory):
    """One process for a module, configured by its TABLES. Its tests keep to sessions and symbols of their own."""
    venue = VenueProcess(tmp_path_factory.mktemp("venue"), **request.module.TABLES)
    yield venue.start()
    venue.close()


@pytest.fixture
def run(monkeypatch):
    """Runs an `openbell` command in this process, and checks its exit status."""
    monkeypatch.delenv("OPENBELL_ADMIN_TOKEN", raising=False)

    def run(*args, status=0):
        result = CliRunner().invoke(app, list(map(str, args)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
