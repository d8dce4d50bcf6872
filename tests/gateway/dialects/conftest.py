import pytest

from tests.gateway.rig import CALL, PUT, Gateway

TABLES = {
    "session": [
        {"comp_id": "CLIENT1", "appointments": ["XYZ"]},
        {"comp_id": "CLIENT2"},
        {"comp_id": "STRICT", "strict": True},
        {"comp_id": "COPY", "drop_copy_of": ["CLIENT1"]},
    ],
    "option_class": [{"root": "XYZ", "series": [CALL, PUT]}],
}


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path, **TABLES)
    yield gateway
    gateway.journal.close()
