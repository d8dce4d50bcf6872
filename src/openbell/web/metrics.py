"""Prometheus metrics, read from plain counters at scrape time."""

from collections.abc import Iterable, Iterator
from itertools import accumulate

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

from openbell.engine.options.obligations import class_shares, combined
from openbell.marketdata.telemetry import family
from openbell.venue.counters import Histogram
from openbell.venue.wiring import Venue


def build_registry(venue: Venue) -> CollectorRegistry:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(VenueCollector(venue))
    ProcessCollector(namespace="openbell", registry=registry)
    return registry


def _histogram(name: str, meaning: str, histogram: Histogram, unit: float) -> Metric:
    bounds = [repr(bound / unit) for bound in histogram.bounds] + ["+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return HistogramMetricFamily(f"openbell_{name}", meaning, buckets=buckets, sum_value=histogram.total / unit)


def _merged(metrics: Iterable[Metric]) -> Iterable[Metric]:
    """Each name may appear only once in a scrape."""
    by_name: dict[str, Metric] = {}
    for metric in metrics:
        if (first := by_name.setdefault(metric.name, metric)) is not metric:
            first.samples += metric.samples
    return by_name.values()


class VenueCollector(Collector):
    def __init__(self, venue: Venue) -> None:
        self._venue = venue

    def collect(self) -> Iterator[Metric]:
        yield from self._totals()
        yield from self._by_label()
        yield from self._quoting()
        yield from self._timings()
        yield from _merged(metric for publisher in self._venue.feeds.publishers for metric in publisher.collect())
        yield from self._venue.away_feeds.collect()

    def _totals(self) -> Iterator[Metric]:
        venue, counters, context = self._venue, self._venue.sequencer.counters, self._venue.engine.context
        sessions = venue.gateway.acceptor.sessions.values()
        for name, meaning, value in (
            ("ready", "1 while logons are accepted", int(venue.ready)),
            ("fix_connections", "Open FIX connections", len(venue.gateway.pool.connections)),
            ("fix_sessions_configured", "Client sessions in the configuration", len(venue.config.session)),
            ("fix_sessions_added", "Client sessions added while running", venue.gateway.acceptor.roster.added()),
            ("fix_sessions_logged_on", "Client sessions logged on", sum(s.is_connected() for s in sessions)),
            ("commands_total", "Commands journaled and applied", counters.commands),
            ("orders_total", "Orders accepted", counters.orders),
            ("trades_total", "Trades made here", counters.trades),
            ("traded_shares_total", "Shares and contracts traded here", counters.traded_shares),
            ("book_orders", "Live orders, in all books", context.live_orders),
            ("instruments", "Listed instruments", len(venue.engine.markets)),
            ("instruments_added", "Stocks and series added while running", len(venue.engine.additions.symbols)),
            ("journal_bytes_total", "Bytes written to the journal", counters.journal_bytes),
            ("snapshots_total", "Snapshots written while running", venue.snapshots.written),
            ("snapshot_failures_total", "Snapshots that could not be written", venue.snapshots.failed),
            ("routed_orders_total", "Orders sent to other venues", counters.routed_orders),
            ("routed_orders_open", "Routed orders that have not ended", len(context.routes)),
            ("self_help_venues", "Venues against which self-help is declared", len(context.self_help)),
        ):
            yield family(name, meaning, [], [([], value)])

    def _by_label(self) -> Iterator[Metric]:
        venue, sessions = self._venue, self._venue.gateway.sessions()
        messages = [(["in"], sum(s.received for s in sessions)), (["out"], sum(s.outbox.sent for s in sessions))]
        yield family("fix_messages_total", "FIX messages, not counting resends", ["direction"], messages)
        rejects = [(list(labels), count) for labels, count in sorted(venue.gateway.refusals.counts.items())]
        yield family("rejects_total", "Logons, messages and orders refused", ["kind", "reason"], rejects)
        ignored = [([reason, str(tag)], count) for (reason, tag), count in sorted(venue.gateway.ignored.counts.items())]
        yield family("ignored_tags_total", "Tags of accepted requests that were ignored", ["reason", "tag"], ignored)
        routes = [([name], int(route.is_up())) for name, route in venue.gateway.router.initiators.items()]
        yield family("route_up", "1 while the router is logged on to the venue", ["venue"], routes)

    def _quoting(self) -> Iterator[Metric]:
        engine, sequencer = self._venue.engine, self._venue.sequencer
        shares = {
            member: combined(
                list(class_shares(engine.context, engine.listings.classes, member, sequencer.now_ns()).values())
            )
            for member in engine.context.appointments
        }
        rows = [([member], share.percent() / 100) for member, share in shares.items()]
        yield family(
            "quoting_ratio", "The part of today's eligible seconds that a market maker quoted", ["member"], rows
        )

    def _timings(self) -> Iterator[Metric]:
        counters = self._venue.sequencer.counters
        yield _histogram("batch_commands", "Commands in a batch", counters.batch_commands, 1)
        yield _histogram("batch_duration_seconds", "From a batch's first input to its release", counters.batch_ns, 1e9)
        yield _histogram("journal_write_duration_seconds", "Writing and syncing a batch", counters.journal_ns, 1e9)
        yield _histogram("loop_lag_seconds", "How late the event loop runs a timer", counters.loop_lag_ns, 1e9)
