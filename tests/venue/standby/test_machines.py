"""deploy/standby's NATS configuration on real servers, and the loss of a whole machine."""

import os
import re
import subprocess
from contextlib import ExitStack

import pytest

from tests.support.venue import wait_until
from tests.venue.standby import machines
from tests.venue.standby.cluster import SERVER, spare_port


@pytest.mark.long
@pytest.mark.timeout(400)
def test_a_standby_takes_over_from_a_lost_machine_and_nothing_is_lost():
    """Each round fails if it takes longer than the machines' patience. The benchmark holds the time to its target."""
    if missing := machines.what_is_missing():
        pytest.skip(missing)
    assert len(machines.lose_machines(["frozen", "cut electing"])) == 2


def test_only_a_node_with_the_password_joins_the_cluster(tmp_path):
    ports = {name: spare_port() for name in ("nats1", "nats2", "nats3")}

    def start(name, password):
        config = (machines.DEPLOY / "nats.conf").read_text().replace("/data", f'"{tmp_path / name}"')
        for address, port in (("0.0.0.0:4222", spare_port()), ("127.0.0.1:8222", spare_port())):
            config = config.replace(address, f"127.0.0.1:{port}")
        (tmp_path / f"{name}.conf").write_text(config.replace("0.0.0.0:6222", f"127.0.0.1:{ports[name]}"))
        env, log = machines.nats_environment(password), tmp_path / f"{name}.log"
        for peer, port in ports.items():
            env["NATS_ROUTES"] = env["NATS_ROUTES"].replace(f"{peer}:6222", f"127.0.0.1:{port}")
        log.touch()
        command = [SERVER, "--config", tmp_path / f"{name}.conf", "--name", name, "--log", log]
        return machines.spawn(stack, command, env=os.environ | env, stderr=subprocess.DEVNULL)

    def is_logged(pattern):
        return re.search(pattern, (tmp_path / "nats1.log").read_text())

    with ExitStack() as stack:
        *_, stranger = start("nats1", "right"), start("nats2", "right"), start("nats3", "wrong")
        wait_until(lambda: is_logged('authentication error - User "route"'), "the third node to be refused")
        stranger.kill()
        stranger.wait()
        start("nats3", "right")
        wait_until(lambda: is_logged("new metadata leader|Self is new JetStream"), "the cluster to form", 60)
