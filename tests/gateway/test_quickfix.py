"""A stock QuickFIX client, validating against the standard dictionaries, never has cause to send a Reject."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.gateway.rig import VERSIONS, buy, sell
from tests.support.initiator import Initiator
from tests.support.standard import needs_quickfix
from tests.support.venue import wait_until

pytestmark = needs_quickfix

NAMES = {"FIX.4.2": "A", "FIX.4.4": "B", "FIX.5.0": "C", "FIX.5.0SP1": "D", "FIX.5.0SP2": "E"}
TABLES = {
    "session": [{"comp_id": kind + name} for kind in ("QF", "OTHER", "INIT") for name in NAMES.values()]
    + [{"comp_id": name} for name in ("STRICT", "CLIENT1", "CLIENT2", "CLIENT3")],
    "equity": [{"symbol": name} for name in NAMES.values()],
}
EVERY_VERSION = [
    *VERSIONS,
    *(pytest.param(one, marks=pytest.mark.long) for one in ("FIX.5.0", "FIX.5.0SP1")),
    "FIX.5.0SP2",
]


@pytest.mark.parametrize("version", EVERY_VERSION)
def test_a_days_trading(shared_venue, tmp_path, version):
    is_42 = version == "FIX.4.2"
    symbol, other = NAMES[version], shared_venue.client(f"OTHER{NAMES[version]}")
    order = f"55={symbol}|54=1"
    with Initiator(tmp_path, shared_venue.fix_port, f"QF{symbol}", version) as client:
        client.request("D", "21=1|1=ACCT|9303=B|" + buy("A", symbol=symbol))
        client.expect("150=0|11=A|9690=10.00")
        other.order(sell("S1", 40, symbol=symbol))
        client.expect(f"150={1 if is_42 else 'F'}|32=40|151=60")
        client.request("G", "21=1|41=A|" + buy("B", 100, "10.01", symbol))
        client.expect("150=5|11=B|41=A|151=60")
        client.request("H", f"11=B|{order}")
        client.expect("39=1|" + ("20=3" if is_42 else "150=I"))
        client.request("F", f"11=C|41=B|{order}")
        client.expect("150=4|11=C")

        for msg_type, fields, wanted in [
            ("F", f"11=D|41=B|{order}", "35=9|102=0"),
            ("H", f"11=NONE|{order}", "35=8|39=8"),
            ("D", buy("A", symbol=symbol), "150=8|103=6"),
            ("D", buy("E", 0, symbol=symbol), "150=8"),
            ("D", buy("F", symbol=symbol) + "|59=Z", "35=3|371=59|373=5"),
            ("D", buy("G", symbol=symbol) + "|111=50|99=x", "35=3|371=99|373=6"),
        ]:
            client.request(msg_type, fields)
            client.expect(wanted)
        client.send("B", "148=News")
        client.expect("35=j|380=3")

        client.request("D", buy("H", symbol=symbol))
        client.expect("150=0")
        client.settle()
        client.kill()
        other.drain()
        other.order(sell("S2", 30, symbol=symbol))
        client.start()
        client.expect("11=H|43=Y|32=30|151=70")
        client.settle()

        if not is_42:
            client.request("q", f"11=Q|530=1|55={symbol}")
            client.expect("35=r|531=1|533=1")
            client.expect("11=H|150=4")
            client.settle()
    assert "2" in [message[35] for message in client.sent]


@pytest.mark.parametrize("version", [pytest.param(one, marks=pytest.mark.long) for one in NAMES])
def test_the_dictionaries_from_init_serve_too(shared_venue, tmp_path, run, version):
    run("init", tmp_path)
    name, dictionary = NAMES[version], tmp_path / f"{version.replace('.', '')}.xml"
    with Initiator(tmp_path, shared_venue.fix_port, f"INIT{name}", version, dictionary=dictionary) as client:
        client.request("D", buy("A", price="1", symbol=name))
        client.expect("150=0|11=A")
        client.send("V", f"262=M|263=0|264=0|267=1|269=0|146=1|55={name}")
        client.expect(f"35=W|55={name}")
        client.send("x", "320=L|559=4")
        client.expect("35=y|560=0")
        client.request("q", "11=Q|530=7")
        client.expect("35=r|533=1")
        client.expect("11=A|150=4")
        client.settle()


@pytest.mark.long
def test_each_session_in_the_settings_from_init_logs_on(shared_venue, tmp_path, run):
    def versions():
        sessions = shared_venue.get("/api/sessions")["sessions"]
        return [one["version"] for one in sessions if one["logged_on"] and one["comp_id"].startswith("CLIENT")]

    run("init", tmp_path)
    settings = tmp_path / "quickfix.cfg"
    settings.write_text(settings.read_text().replace("=9878", f"={shared_venue.fix_port}"))
    command = [sys.executable, "-m", "tests.support.initiator", settings]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2], stdin=subprocess.PIPE):
        wait_until(lambda: versions() == ["FIX.4.2", "FIX.4.4", "FIX.5.0SP2"], "the three sessions")


def test_the_initiator_does_reject_what_its_dictionary_lacks(shared_venue, tmp_path):
    """FIX 4.2 has no mass cancel report, so this shows that validation is on."""
    client = Initiator(tmp_path, shared_venue.fix_port, "STRICT").start()
    client.request("q", "11=Q|530=7")
    client.settle()
    client.kill()
    assert [message[372] for message in client.sent if message[35] == "3"] == ["r"]
