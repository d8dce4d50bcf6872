"""The routes that a replaying venue has beside the usual ones."""

from typing import Annotated

from aiohttp import web
from msgspec import Meta

from openbell.replay.dates import read_time_of_day
from openbell.replay.player import MAX_SPEED, Player
from openbell.replay.summary import view
from openbell.web.bodies import Body
from openbell.web.calls import ApiError, answer, committed, read
from openbell.web.server import Handler

routes = web.RouteTableDef()
PLAYER = web.AppKey("player", Player)


class ReplayBody(Body):
    until: str | None = None
    speed: Annotated[float, Meta(ge=0, le=MAX_SPEED)] | None = None
    paused: bool | None = None


def add_to(app: web.Application, player: Player) -> None:
    app[PLAYER] = player
    app.add_routes(routes)
    app.middlewares.append(_keep_the_clock)


@web.middleware
async def _keep_the_clock(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.method == "POST" and request.path == "/api/clock" and not request.app[PLAYER].finished:
        raise ApiError(409, "the history sets the clock until it has finished; POST until to /api/replay")
    return await handler(request)


@routes.get("/api/replay")
async def show(request: web.Request) -> web.Response:
    committed(request)
    return answer(view(request.app[PLAYER]))


@routes.post("/api/replay")
async def control(request: web.Request) -> web.Response:
    """It answers at once. `until` has been reached when the state is no longer `running`."""
    body, player = await read(request, ReplayBody), request.app[PLAYER]
    committed(request)
    if body == ReplayBody():
        raise ValueError("give until, speed or paused")
    try:
        until_ns = None if body.until is None else read_time_of_day(body.until)
    except ValueError as error:
        raise ValueError(f"until: {error}") from None
    if not player.finished:
        player.control(until_ns, body.speed, body.paused)
    return answer(view(player))
