"""Routes for making a FIX session go wrong on purpose."""

from typing import Annotated, Any, get_args

from aiohttp import web
from msgspec import Meta

from openbell.gateway.faults.kinds import OF_LOGON, SETTINGS, Fault, Kind
from openbell.gateway.faults.waiting import When, faults_of, waiting_on
from openbell.gateway.session.session import Session
from openbell.web.bodies import Body
from openbell.web.calls import ApiError, answer, committed, read
from openbell.web.routes.sessions import find_session, session_view

routes = web.RouteTableDef()


class WhenBody(Body):
    direction: str = "out"
    tags: dict[str, Annotated[str, Meta(max_length=256)] | int] = {}  # noqa: RUF012


class FaultBody(Body):
    fault: Kind
    count: Annotated[int, Meta(ge=1, le=1_000_000)] = 1
    from_seq: Annotated[int, Meta(ge=1)] = 1
    ms: Annotated[int, Meta(ge=0, le=3_600_000)] = 1000
    when: WhenBody | None = None
    times: Annotated[int, Meta(ge=1, le=1000)] = 1


def _when(body: WhenBody) -> When:
    if body.direction not in ("in", "out"):
        raise ValueError("when.direction: the choices are in, for a client's message, and out, for the venue's")
    for tag in body.tags:
        if not (tag.isascii() and tag.isdigit() and len(tag) < 10):
            raise ValueError(f"when.tags: {tag[:40]!r} is not a tag's number, as in 35=D")
    return When(body.direction == "in", {int(tag): str(value) for tag, value in body.tags.items()})


def _views(session: Session) -> list[dict[str, Any]]:
    return [
        {
            "session": session.name,
            "fault": one.fault.kind,
            **({key: getattr(one.fault, key)} if (key := SETTINGS.get(one.fault.kind)) else {}),
            "when": {"direction": "in" if one.when.inbound else "out", "tags": one.when.tags},
            "times": one.times,
        }
        for one in waiting_on(session)
    ]


@routes.post("/api/sessions/{session}/faults")
async def inject(request: web.Request) -> web.Response:
    body, session = await read(request, FaultBody), find_session(request)
    fault, faults = Fault(body.fault, body.count, body.from_seq, body.ms), faults_of(session)
    if body.fault == "clear":
        if body.when is not None:
            raise ValueError("when: clear takes away every fault of the session, at once")
        faults.clear()
    elif body.when is not None or body.fault in OF_LOGON:
        faults.add(fault, None if body.when is None else _when(body.when), body.times)
    elif body.times > 1:
        raise ValueError("times: is for a fault that waits, so give `when` too")
    elif body.fault == "skip" or session.is_connected():
        faults.inject(fault)
    else:
        raise ApiError(409, f"{session.name} is not logged on, and this fault is one of a connection")
    return answer(session_view(committed(request), session) | {"faults": _views(session)})


@routes.get("/api/sessions/{session}/faults")
async def waiting(request: web.Request) -> web.Response:
    return answer({"faults": _views(find_session(request))})


@routes.delete("/api/sessions/{session}/faults")
async def clear(request: web.Request) -> web.Response:
    session = find_session(request)
    faults_of(session).clear()
    return answer({"faults": _views(session)})


@routes.get("/api/faults")
async def all_waiting(request: web.Request) -> web.Response:
    sessions = committed(request).gateway.acceptor.sessions.values()
    kinds = [kind for kind in get_args(Kind) if kind != "clear"]
    return answer({"faults": [view for session in sessions for view in _views(session)], "kinds": kinds})
