from tests.support.engine import rig  # noqa: F401
