"""Every alert, under `promtool test rules`: inputs on which it fires, and inputs on which it stays quiet.

A series is written without `openbell_`, has a sample a minute, and is of the instance `a` unless it says otherwise.
"""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

RULES = Path(__file__).parents[2] / "deploy/prometheus/alerts.yml"
BOUNDS = ["0.025", "0.05", "0.1", "+Inf"]


def histogram(name, slow_from):
    """A tenth of the samples are in the bucket whose upper bound is `slow_from`."""
    return {f'{name}_bucket{{le="{le}"}}': f"0+{100 if float(le) >= slow_from else 90}x30" for le in BOUNDS}


def replica(instance, stream="S", **gauges):
    series = {f'replication_info{{instance="{instance}",stream="{stream}"}}': "1x30"}
    return series | {f'replication_{name}{{instance="{instance}"}}': values for name, values in gauges.items()}


def refusals(values, **others):
    return {'rejects_total{kind="logon",reason="password"}': values, "ready": "1x30"} | others


def counter(name, alert, named="a"):
    """It rose in the last few minutes; it rose long ago."""
    return alert, [({name: "0x18 1x10"}, named)], [{name: "0 0 1x30"}]


def gauge(name, alert, bad, good, named="a"):
    """It has been bad all along; it is good; it has only just gone bad."""
    return alert, [({name: f"{bad}x30"}, named)], [{name: f"{good}x30"}, {name: f"{good}x19 {bad}x10"}]


# The alert; inputs on which it fires at 20 minutes, with the one thing that it names; inputs on which it does not.
CASES = [
    (
        "VenueDown",
        [
            ({"up": "0x30"}, "a"),
            ({"up": "1x30", "ready": "0x30"}, "a"),
            ({"ready": "0x30", "replication_leader": "1x30"}, "a"),
        ],
        [{"up": "1x19 0 1x9", "ready": "1x30"}, {"up": "1x30", "ready": "0x30", "replication_leader": "0x30"}],
    ),
    ("EventLoopLagging", [(histogram("loop_lag_seconds", 0.1), "a")], [histogram("loop_lag_seconds", 0.05)]),
    (
        "JournalSlow",
        [(histogram("journal_write_duration_seconds", 0.1), "a")],
        [histogram("journal_write_duration_seconds", 0.05)],
    ),
    counter("snapshot_failures_total", "SnapshotFailing"),
    counter("log_lines_lost_total", "LogLinesLost"),
    (
        "FileDescriptorsLow",
        [({"process_open_fds": "81x30", "process_max_fds": "100x30"}, "a")],
        [{"process_open_fds": "79x30", "process_max_fds": "100x30"}],
    ),
    (
        "DiskSpaceLow",
        [({"disk_free_bytes": "9x30", "disk_size_bytes": "100x30"}, "a")],
        [{"disk_free_bytes": "11x30", "disk_size_bytes": "100x30"}],
    ),
    ("DiskFillingUp", [({"disk_free_bytes": "200-1x30"}, "a")], [{"disk_free_bytes": "300-1x30"}]),
    (
        "NoLeader",
        [(replica("a", leader="0x30") | replica("b", leader="0x30") | replica("c", "T", leader="1x30"), "S")],
        [replica("a", leader="1x19 0x10") | replica("b", leader="0x20 1x10")],
    ),
    (
        "NoStandby",
        [(replica("a", following="0x30") | replica("c", "T", following="1x30"), "S")],
        [replica("a", following="0x30") | replica("b", following="1x30"), {"ready": "1x30"}],
    ),
    (
        "StandbyLagging",
        [(replica("a", position="0+100x30") | replica("b", position="0+50x30"), "b")],
        [
            replica("a", position="90000+100000x30") | replica("b", position="0+100000x30"),
            replica("a", position="7x30") | replica("b", position="7x30") | replica("c", "T", position="999x30"),
        ],
    ),
    gauge("replication_port_taken", "StandbyPortTaken", 1, 0),
    (
        "JournalCopyMissing",
        [(replica("a", leader="1x30", replicas="3x30", current_replicas="2x30"), "a")],
        [replica("a", leader="1x30", replicas="3x30", current_replicas="3x19 2 3x9")],
    ),
    counter("replication_step_downs_total", "LeaderSteppedDown"),
    counter("replication_strays_total", "StrayJournalMessage"),
    ("TokensRefused", [({"tokens_refused_total": "0x18 20x10"}, "a")], [{"tokens_refused_total": "0+1x30"}]),
    (
        "LogonsRefused",
        [
            (refusals("_x19 20x10"), "a"),
            (refusals("5x18 25x10"), "a"),
            (refusals("_x19 20x10", ready="_x18 1x10", process_start_time_seconds="_x18 1070x10"), "a"),
        ],
        [
            refusals("_x19 3x10"),
            refusals("_x10 20x20"),
            refusals("_x19 20x10", ready="_x19 1x10", process_start_time_seconds="_x19 0x10"),
            {'rejects_total{kind="order",reason="tick"}': "_x19 20x10", "ready": "1x30"},
        ],
    ),
    gauge('quoting_ratio{member="M1"}', "QuotingBelowRequirement", 0.59, 0.6, "M1"),
    (
        "FeedLosingPackets",
        [
            ({f'feed_{one}_total{{feed="F"}}': "0x18 7x10", f'feed_{other}_total{{feed="F"}}': "0x30"}, "F")
            for one, other in (("dropped_packets", "send_errors"), ("send_errors", "dropped_packets"))
        ],
        [{'feed_dropped_packets_total{feed="F"}': "0 0 7x30", 'feed_send_errors_total{feed="F"}': "0x30"}],
    ),
    counter('away_lost_total{feed="F"}', "AwayMessagesLost", "F"),
    counter('away_sip_silences_total{feed="F"}', "SipSilent", "F"),
    gauge('away_direct{venue="X"}', "DirectFeedFailedOver", 0, 1, "X"),
    gauge('route_up{venue="X"}', "RouteDown", 0, 1, "X"),
    ("SelfHelpDeclared", [({"self_help_venues": "0x19 1x10"}, "a")], [{"self_help_venues": "1x18 0x10"}]),
]


def rule_test(alert, inputs, named=None):
    def full_name(series):
        name, _, labels = series.removesuffix("}").partition("{")
        instance = "" if "instance=" in labels else 'instance="a",'
        return f'{"openbell_" * (name != "up")}{name}{{job="openbell",{instance}{labels}}}'

    firing = f'ALERTS{{alertname="{alert}",alertstate="firing"}}'
    counts = {firing: int(named is not None)}
    if named:
        labels = ("instance", "stream", "member", "feed", "venue")
        counts[" or ".join(f'{firing[:-1]},{label}="{named}"}}' for label in labels)] = 1
    return {
        "name": f"{alert} on {inputs}",
        "interval": "1m",
        "input_series": [{"series": full_name(series), "values": values} for series, values in inputs.items()],
        "promql_expr_test": [
            {"expr": f"count({query}) or vector(0)", "eval_time": "20m", "exp_samples": [{"labels": "{}", "value": n}]}
            for query, n in counts.items()
        ],
    }


def test_every_alert_has_cases_and_is_documented():
    names = re.findall(r"- alert: (\w+)", RULES.read_text())
    assert sorted(alert for alert, fires, quiet in CASES if fires and quiet) == sorted(names)
    manual = (RULES.parents[2] / "docs/deploy.md").read_text()
    assert [name for name in names if f"`{name}`" not in manual] == []


@pytest.mark.skipif(not shutil.which("promtool"), reason="Prometheus is not installed")
def test_each_alert_fires_and_stays_quiet_as_meant(tmp_path):
    tests = [rule_test(alert, *case) for alert, fires, _ in CASES for case in fires]
    tests += [rule_test(alert, inputs) for alert, _, quiet in CASES for inputs in quiet]
    path = tmp_path / "tests.yml"  # JSON is YAML
    path.write_text(json.dumps({"rule_files": [str(RULES)], "evaluation_interval": "1m", "tests": tests}))
    result = subprocess.run(["promtool", "test", "rules", path], capture_output=True, text=True, timeout=100)
    assert result.returncode == 0, result.stdout + result.stderr
