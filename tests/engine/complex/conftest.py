from functools import partial

import pytest

from tests.engine.complex.rig import OptionsRig


@pytest.fixture(params=[False, True], ids=["buy", "sell"])
def make_rig(request):
    """Runs a test on both sides of the market."""
    return partial(OptionsRig, request.param)


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture(params=["in=C", "legs=+A,-B"], ids=["simple", "complex"])
def either(request, make_rig):
    """A series or a strategy, each at 1.80 x 2.20."""
    return make_rig(request.param)
