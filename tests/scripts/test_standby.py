"""A standby takes over a script, a wait and a held order."""

from contextlib import closing

import pytest

from tests.gateway.rig import buy
from tests.support.venue import wait_until
from tests.venue.standby.cluster import Cluster, Replica, roles


@pytest.mark.long
def test_the_leader_is_killed_in_the_middle_of_a_wait(tmp_path):
    with Cluster(tmp_path) as cluster:
        tables = {"journal": cluster.journal, "venue": {"clock": "manual"}}
        with closing(Replica(tmp_path / "a", **tables)) as a, closing(Replica(tmp_path / "b", **tables)) as b:
            a.launch()
            b.launch()
            leader, standby = roles((a, b))
            leader.script(when={"tags": {55: "AAPL"}}, times=2, then=["accept", {"do": "wait", "ms": 1000}, "fill"])
            client = leader.client()
            client.order(buy("WAITING"))
            client.order(buy("HELD", 109, symbol="ZTEST"))
            leader.kill()
            wait_until(standby.is_ready, "the take-over", 60)
            client = standby.connect(seq=client.seq)
            client.log_on("")
            standby.advance(1000)
            standby.step("HELD", "expire")
            client.expect("11=WAITING|150=2")
            client.expect("11=HELD|150=C")
            assert [script["taken"] for script in standby.get("/api/scripts")["scripts"]] == [1]
