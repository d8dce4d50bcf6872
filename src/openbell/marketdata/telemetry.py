"""Small aids for metrics and logs."""

import time
from collections.abc import Iterable, Sequence

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

LOG_INTERVAL_S = 10.0


def family(name: str, meaning: str, labels: Sequence[str], rows: Iterable[tuple[Sequence[str], float]]) -> Metric:
    """A counter if the name ends in _total, and otherwise a gauge."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    metric = kind(f"openbell_{name}", meaning, labels=labels)
    for values, number in rows:
        metric.add_metric(values, number)
    return metric


class Occasionally:
    """Keeps a fault that repeats with every packet from flooding the log."""

    def __init__(self) -> None:
        self._next_s = float("-inf")

    def due(self) -> bool:
        now_s = time.monotonic()
        if now_s < self._next_s:
            return False
        self._next_s = now_s + LOG_INTERVAL_S
        return True
