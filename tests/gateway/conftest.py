import pytest

from tests.gateway.rig import VERSIONS, Gateway
from tests.support.venue import VenueProcess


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
