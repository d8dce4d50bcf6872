"""What the simulation has found, each reduced to a case that needs no seed."""

from contextlib import closing

import pytest

from openbell.journal.recovery import recover
from tests.gateway.rig import Gateway, buy


@pytest.fixture
def gateway(tmp_path):
    gateway = Gateway(tmp_path)
    with closing(gateway.journal):
        yield gateway


def test_a_logon_that_crosses_our_logout_does_not_draw_a_second_one(gateway):
    client = gateway.client()
    gateway.acceptor.sessions["CLIENT1"].log_out("the venue is shutting down")
    client.ask("A", "98=0|108=30|141=Y", "35=5", "35=A", seq=1)
    client.ask("5", "", seq=2)
    assert client.receive() is None


@pytest.mark.parametrize("kept_bytes", [0, 8, 16])
def test_a_new_segment_whose_header_never_reached_the_disk_is_a_torn_tail(gateway, kept_bytes):
    gateway.client().order(buy("A"))
    gateway.journal.roll()
    path = max(gateway.folder.glob("journal-*"))
    header = path.read_bytes()
    path.write_bytes(header[:kept_bytes].ljust(len(header), b"\0"))
    recovery = recover(gateway.folder)
    assert (recovery.state.engine.context.live_orders, len(recovery.torn)) == (1, len(header))
