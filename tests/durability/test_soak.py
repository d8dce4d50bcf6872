import pytest

from benchmarks.soak import FLAT, growth, soak


@pytest.mark.long
@pytest.mark.timeout(600)
def test_a_short_soak_leaves_memory_disk_and_the_replay_flat():
    rows = soak(days=9, orders=1000, retain_mb=1)
    assert growth(rows, "Memory MB") < FLAT["Memory MB"]
    assert rows[-1]["Journaled MB"] > 7 and max(row["Disk MB"] for row in rows) < 4
    assert rows[-1]["Replayed"] < 5000
