"""Routes for scripts, and for picking the steps of their orders."""

import heapq
from typing import Any, TypeVar, get_args

import msgspec
import structlog
from aiohttp import web

from openbell.config.file import convert
from openbell.config.scripts import Action, ScriptConfig, StepConfig
from openbell.engine.scripts.order import ScriptedOrder
from openbell.engine.scripts.plans import MAX_SCRIPTS, Script, step_from
from openbell.engine.scripts.steps import replaced_terms, why_not
from openbell.engine.vocabulary.commands import AddScript, NewOrder, RemoveScripts, TakeStep
from openbell.engine.vocabulary.prices import NO_PRICE, format_price
from openbell.engine.vocabulary.terms import Status
from openbell.gateway.acceptor.scripts import exec_id
from openbell.web.calls import ApiError, answer, apply, committed, read_bytes, read_limit

log = structlog.get_logger()
routes = web.RouteTableDef()
T = TypeVar("T")

MAX_LISTED_ORDERS = 1000  # an answer is built on the trading loop
_BY_HAND = [step_from({"action": action}) for action in get_args(Action) if action != "wait"]
_STATUSES = {Status.CANCEL_PENDING: "pending_cancel", Status.REPLACE_PENDING: "pending_replace"}


async def _read(request: web.Request, kind: type[T]) -> T:
    """With the same errors as the configuration gives."""
    try:
        body = msgspec.json.decode(await read_bytes(request))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ApiError(400, f"the body is not JSON: {str(error)[:200]}") from None
    return convert(body, kind)


def _script_view(script: Script) -> dict[str, Any]:
    written = msgspec.json.decode(script.stored["written"])
    return {"id": script.id, **written, "taken": script.taken, "configured": script.is_configured}


@routes.get("/api/scripts")
async def scripts(request: web.Request) -> web.Response:
    waiting = committed(request).engine.scripted.scripts.waiting
    return answer({"scripts": [_script_view(script) for script in waiting.values()]})


@routes.post("/api/scripts")
async def add(request: web.Request) -> web.Response:
    script, venue = await _read(request, ScriptConfig), committed(request)
    known, session = venue.engine.scripted.scripts, script.when.session
    if session is not None and session not in venue.engine.additions.sessions and not venue.config.may_trade(session):
        raise ValueError(f"when.session: {session!r} is not a session that trades")
    if len(known.waiting) >= MAX_SCRIPTS:
        raise ApiError(409, f"the venue has its limit of {MAX_SCRIPTS} scripts; delete some")
    apply(request, AddScript(script.stored()))
    log.info("script added", id=known.last_id)
    return answer(_script_view(known.waiting[known.last_id]))


@routes.delete("/api/scripts")
async def remove_all(request: web.Request) -> web.Response:
    count = len(committed(request).engine.scripted.scripts.waiting)
    apply(request, RemoveScripts(0))
    return answer({"removed": count})


@routes.delete("/api/scripts/{id:[0-9]{1,18}}")
async def remove(request: web.Request) -> web.Response:
    script_id = int(request.match_info["id"])
    if script_id not in committed(request).engine.scripted.scripts.waiting:
        raise ApiError(404, f"there is no script {script_id}; one goes when it has taken its last order")
    apply(request, RemoveScripts(script_id))
    return answer({"removed": 1})


def _text(fix_text: str) -> str:
    return fix_text.encode("latin1").decode(errors="backslashreplace")


def _size_and_price(terms: NewOrder) -> dict[str, Any]:
    return {"quantity": terms.quantity, "price": None if terms.price == NO_PRICE else format_price(terms.price)}


def _order_view(order: ScriptedOrder) -> dict[str, Any]:
    terms, status = order.terms, order.status()
    working = "partly_filled" if order.filled() else "new"
    return {
        "order_id": order.id,
        "script": order.script.id or None,
        "session": terms.session,
        "cl_ord_id": _text(terms.cl_ord_id),
        "symbol": _text(terms.symbol),
        "side": terms.side.name.lower(),
        **_size_and_price(terms),
        "status": working if status is Status.LIVE else _STATUSES.get(status, status.name.lower()),
        "filled": order.filled(),
        "leaves": order.leaves(),
        "held": order.is_held,
        "fills": [
            {"exec_id": exec_id(fill.number), "quantity": fill.quantity, "price": format_price(fill.price)}
            for fill in order.fills
        ],
        "requests": [
            {"request": "cancel" if run.replace is None else "replace", "cl_ord_id": _text(run.cl_ord_id)}
            | ({} if run.replace is None else _size_and_price(replaced_terms(terms, run.replace)))
            for run in order.open_requests()
        ],
        "steps": [step.action for step in _BY_HAND if not why_not(order, step, None)],
    }


@routes.get("/api/scripts/orders")
async def orders(request: web.Request) -> web.Response:
    """The newest, with those that are not finished first. `cl_ord_id` is any that an order or its requests had."""
    engine, limit = committed(request).engine, min(read_limit(request, 100), MAX_LISTED_ORDERS)
    scripted, session = engine.scripted, request.query.get("session")
    if cl_ord_id := request.query.get("cl_ord_id", "").encode(errors="replace").decode("latin1"):
        named = [scripted.find(name, cl_ord_id, 0) for name in engine.orders.owners]
        every = [order for order in named if order is not None]
    else:
        every = [*scripted.active.values(), *scripted.finished.values()]
    found = [order for order in every if session in (None, order.terms.session)]
    newest = heapq.nlargest(limit, found, key=lambda order: (order.id in scripted.active, order.id))
    return answer({"orders": [_order_view(order) for order in newest], "total": len(found)})


def _take(request: web.Request, order: ScriptedOrder, step: StepConfig) -> web.Response:
    if why := why_not(order, step_from(step.stored()), None):
        raise ApiError(409, f"{step.do}: {why}")
    apply(request, TakeStep(order.id, step.stored()))
    return answer(_order_view(order))


@routes.post("/api/scripts/orders/{order_id:[0-9]{1,18}}")
async def take_step(request: web.Request) -> web.Response:
    step, order_id = await _read(request, StepConfig), int(request.match_info["order_id"])
    if step.do == "wait" or step.nth is not None:
        raise ValueError("wait and nth are only for a script's lists; a step that is picked by hand is taken at once")
    order = committed(request).engine.scripted.get(order_id)
    if order is None:
        raise ApiError(404, f"no scripted order has the OrderID {order_id}")
    return _take(request, order, step)


@routes.post("/api/trades/Z{number:[0-9]{1,18}}/bust")
async def bust(request: web.Request) -> web.Response:
    scripted, number = committed(request).engine.scripted, int(request.match_info["number"])
    for order in [*scripted.active.values(), *scripted.finished.values()]:
        for place, fill in enumerate(order.fills, 1):
            if fill.number == number:
                return _take(request, order, StepConfig(do="bust", fill=place))
    raise ApiError(404, f"no scripted fill stands with the ExecID {exec_id(number)}")
