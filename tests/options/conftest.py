from functools import partial

import pytest

from openbell.engine.terms import Phase
from tests.gateway.rig import VERSIONS
from tests.options.rig import OptionRig


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def make_rig(request):
    return partial(OptionRig, request.param)


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def queuing(make_rig):
    return make_rig(Phase.QUEUING)


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param
