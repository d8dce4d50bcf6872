import pytest

from tests.gateway.dialects.cboe.rig import Gateway


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path)
    yield gateway
    gateway.journal.close()
