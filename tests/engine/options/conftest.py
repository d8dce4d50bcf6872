from functools import partial

import pytest

from openbell.engine.vocabulary.terms import Phase
from tests.engine.options.rig import OptionRig


@pytest.fixture(params=[False, True], ids=["as-written", "mirrored"])
def make_rig(request):
    return partial(OptionRig, request.param)


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def queuing(make_rig):
    return make_rig(Phase.QUEUING)
