"""What a replica says of itself over HTTP."""

from collections.abc import Iterator

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.registry import Collector

from openbell.marketdata.telemetry import family
from openbell.venue.replica_status import ReplicaStatus
from openbell.web.calls import answer
from openbell.web.scrape import Scraper
from openbell.web.server import SCRAPER


class ReplicaPages(Collector):
    def __init__(self, status: ReplicaStatus) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status, stream = self._status, self._status.stream
        for name, meaning, value in (
            ("leader", "1 while this process holds the lease", status.lease.is_valid()),
            ("following", "1 while this process is a standby that can read the stream", status.is_following),
            ("connected", "1 while connected to NATS", stream.link.client.is_connected),
            ("position", "The next stream sequence that this process will write or apply", status.position()),
            ("take_overs_total", "Times that this process became the leader", status.take_overs),
            ("step_downs_total", "Times that it lost the lease or the stream", status.step_downs),
            ("unanswered_total", "Appends that got no answer, and were looked for in the stream", stream.unanswered),
            ("strays_total", "Messages in the stream that no venue wrote for their place", stream.strays),
            ("replicas", "Copies of the stream that there should be", stream.link.config.replicas),
            ("current_replicas", "Copies that were in step when the stream last had a leader", stream.current_replicas),
            ("port_taken", "1 while this standby could not have a port that leading needs", bool(status.port_fault)),
        ):
            yield family(f"replication_{name}", meaning, [], [([], value)])
        yield family("replication_info", "The stream that this process uses", ["stream"], [([stream.name], 1)])
        if not status.is_leader:
            yield family("ready", "1 while logons are accepted", [], [([], 0)])

    def standby_app(self, host: Collector) -> web.Application:
        app, registry = web.Application(), CollectorRegistry(auto_describe=False)
        registry.register(self)
        registry.register(host)
        ProcessCollector(namespace="openbell", registry=registry)
        app.router.add_get("/healthz", self._health)
        app.router.add_get("/metrics", Scraper(registry).answer)
        app.router.add_route("*", "/{_:.*}", self._refuse)
        return app

    def join(self, app: web.Application) -> web.Application:
        """A venue's application, made to answer as a standby does whenever the lease is in doubt."""

        @web.middleware
        async def while_leading(request: web.Request, handler: Handler) -> web.StreamResponse:
            if self._status.lease.is_valid() or request.path == "/metrics":
                return await handler(request)
            return await (self._health if request.path == "/healthz" else self._refuse)(request)

        app[SCRAPER].registry.register(self)
        app.middlewares.insert(0, while_leading)
        return app

    async def _refuse(self, _: web.Request) -> web.Response:
        text = (
            "this process is not sure of its lease"
            if self._status.is_leader
            else "this process is a standby; ask the leader"
        )
        return answer({"error": text}, 503)

    async def _health(self, _: web.Request) -> web.Response:
        failure = self._status.failure()
        return answer({"error": failure}, 503) if failure else answer({"status": "ok"})
