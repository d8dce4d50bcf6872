import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ISOLATED = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]


@pytest.mark.parametrize(("module", "needs"), [("two_venues", "openbell"), ("quickfix_away", "quickfix")])
def test_against_a_real_away_venue(tmp_path, module, needs):
    """The scenarios use real multicast and fixed ports, so they run in a network namespace of their own."""
    pytest.importorskip(needs)
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("cannot make a network namespace")
    scenarios = [f"tests/support/{module}.py", "-xq", "-p", "no:cacheprovider", "--basetemp", tmp_path / "inner"]
    run = subprocess.run(
        [*ISOLATED, sys.executable, "-m", "pytest", *scenarios],
        cwd=Path(__file__).parents[3],
        env={**os.environ, "OPENBELL_TEST_NAMESPACE": "1"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0 and "skipped" not in run.stdout, run.stdout + run.stderr
