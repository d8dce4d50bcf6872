"""QuickFIX's session acceptance scripts. They wait on real heartbeats, so the slow ones get a venue each."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

SHARED = Path(__file__).parents[4] / "shared"
TOOL, SCRIPTS = SHARED / "tools" / "fixaccept", SHARED / "fix" / "acceptance"
SLOW = ["4a_NoDataSentDuringHeartBtInt", "6_SendTestRequest"]


def for_fixt(script, folder):
    """The same script, over FIXT 1.1 with FIX 5.0 SP2."""
    text = script.read_text("latin1").replace("8=FIX.4.2\x01", "8=FIXT.1.1\x01")
    text = re.sub(r"^I.*\x0135=A\x01(?:(?!10=)[^\x01\n]*\x01)*", "\\g<0>1137=9\x01", text, flags=re.M)
    (folder / script.name).write_text(text, "latin1")
    return folder / script.name


@pytest.mark.skipif(not (TOOL.exists() and SCRIPTS.exists()), reason=f"the scripts are not in {SHARED}")
@pytest.mark.parametrize("version", ["FIX.4.2", pytest.param("FIXT.1.1", marks=pytest.mark.long)])
def test_every_acceptance_script_passes(make_venue, tmp_path, version):
    def play(venue, scripts):
        command = [sys.executable, TOOL, "--port", str(venue.start().fix_port), *scripts]
        result = subprocess.run(command, capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout + result.stderr
        return int(re.search(r"(\d+) passed", result.stdout)[1])

    shares = [[SCRIPTS / f"{name}.def"] for name in SLOW]
    shares.append([path for path in sorted(SCRIPTS.glob("*.def")) if path.stem not in SLOW])
    if version == "FIXT.1.1":
        shares = [[for_fixt(script, tmp_path) for script in share] for share in shares]
    sessions = [{"comp_id": name, "reset_on_logon": True} for name in ("TW42", "TW44")]
    venues = [make_venue(venue={"comp_id": "ISLD"}, session=sessions) for _ in shares]
    with ThreadPoolExecutor(len(shares)) as pool:
        assert sum(pool.map(play, venues, shares)) == 57
