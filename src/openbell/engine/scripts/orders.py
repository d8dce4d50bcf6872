"""The orders that scripts have taken: running their steps, and what sessions and the venue ask of them.

They are in no market and in none of their owner's indexes, and share only its ClOrdIDs. So a request that names one is
offered here first, and whatever ends many orders ends these too.
"""

from typing import Final, final

from openbell.engine.lifecycle.checks import check_quantity
from openbell.engine.lifecycle.context import SCRIPT_EXPIRY, SCRIPT_WAIT, Context
from openbell.engine.lifecycle.market import Market
from openbell.engine.lifecycle.refusals import STOPPING, TOO_LATE
from openbell.engine.listings import Listings
from openbell.engine.national.protected import ProtectedMarket
from openbell.engine.requests.orders import DUPLICATE, OrderRequests
from openbell.engine.requests.purge import passes
from openbell.engine.requests.risk import KILLED
from openbell.engine.scripts.order import Run, ScriptedOrder
from openbell.engine.scripts.plans import Script, ScriptList, Step
from openbell.engine.scripts.steps import Steps, cancel_rejected, replaced_terms, why_not
from openbell.engine.vocabulary import commands as cmd
from openbell.engine.vocabulary.events import Cause, OrderRejected, Outcome, Reason, Refusal, Reported, StepSkipped
from openbell.engine.vocabulary.prices import DOLLAR, NO_PRICE
from openbell.engine.vocabulary.terms import TEST_SYMBOL, OrdType, Side, TimeInForce

# A mass cancel visits all the active ones, and a snapshot holds both kinds.
MAX_ACTIVE: Final = 10_000
MAX_FINISHED: Final = 10_000
MAX_REQUESTS: Final = 16  # that one order may have under way

_NOMINAL_PRICE: Final = 10 * DOLLAR
_NO_SYMBOL: Final = "[N/A]"  # listing a strategy would show on the feed
_TOO_MANY: Final = Refusal(Reason.RISK_LIMIT, f"the venue has its limit of {MAX_ACTIVE} scripted orders; cancel some")
_BUSY: Final = Refusal(Reason.PENDING, f"a scripted order may have {MAX_REQUESTS} requests under way")


@final
class ScriptedOrders:
    def __init__(self, context: Context, markets: dict[str, Market], listings: Listings, others: OrderRequests) -> None:
        self._context = context
        self._markets = markets
        self._listings = listings
        self._others = others
        self.scripts = ScriptList()
        self.steps = Steps(context)
        self.active: dict[int, ScriptedOrder] = {}  # live, or with a step or an answer to come
        self.finished: dict[int, ScriptedOrder] = {}  # the latest, oldest first
        self.in_use = False  # whether there is any of either

    def get(self, order_id: int) -> ScriptedOrder | None:
        return self.active.get(order_id) or self.finished.get(order_id)

    def find(self, session: str, cl_ord_id: str, order_id: int) -> ScriptedOrder | None:
        """By either name. If both are given they must agree."""
        if not self.in_use:
            return None
        named_id = self._others.owner(session).order_id(cl_ord_id) if cl_ord_id else order_id
        order = self.get(named_id) if order_id in (0, named_id) else None
        return order if order is not None and order.terms.session == session else None

    def live(self, session: str) -> list[ScriptedOrder]:
        """Oldest first."""
        ids = [order.id for order in self.active.values() if order.terms.session == session and order.leaves()]
        return [self.active[order_id] for order_id in sorted(ids)]

    def knows_symbol(self, session: str, symbol: str) -> bool:
        """A session may ask about one that is not listed, if it is for scripts."""
        return symbol == TEST_SYMBOL or any(order.terms.symbol == symbol for order in self.live(session))

    def new(self, command: cmd.ScriptOrder) -> None:
        terms, context = command.terms.copy(), self._context
        owner = self._others.owner(terms.session)
        refusal = self._check_new(terms, owner.firm) if owner.claim(terms.cl_ord_id) else DUPLICATE
        if refusal is not None:
            context.events.append(OrderRejected(terms, refusal))
            return
        script = self.scripts.waiting[command.script_id] if command.script_id else Script(0, command.built_in)
        if script.id:
            script.taken += 1
            self.scripts.keep(script)
        if terms.instructions.leg_symbols is not None:
            strategy = self._listings.strategies.resolve(terms)
            symbol = "" if isinstance(strategy, Refusal) else strategy.listing.symbol
            terms.symbol = symbol if symbol in self._markets else _NO_SYMBOL
        order = ScriptedOrder(context.next_id(), terms, script, self._market_price(terms))
        owner.used_ids.bind_latest(order.id)
        self._set_expiry(order)
        self._go_on(order, order.own)

    def _check_new(self, terms: cmd.NewOrder, firm: str) -> Refusal | None:
        risk = self._others.risk.firms.get(firm)
        if risk is not None and risk.killed:
            return Refusal(Reason.KILL_SWITCH, f"{KILLED}, until an operator turns it off")
        if self._context.holding:
            return STOPPING
        return _TOO_MANY if len(self.active) >= MAX_ACTIVE else self._check_terms(terms)

    def _check_terms(self, terms: cmd.NewOrder) -> Refusal | None:
        """Only what its reports could not do without. The rest is for the script to judge."""
        if terms.price == NO_PRICE and (terms.ord_type is OrdType.LIMIT or terms.ord_type is OrdType.STOP_LIMIT):
            return Refusal(Reason.BAD_PRICE, "is required on a limit order", "price")
        if terms.time_in_force is TimeInForce.GTD and terms.instructions.expire_ns <= self._context.now_ns:
            text = "a good-till-date order needs one that is later than the venue's time"
            return Refusal(Reason.BAD_INSTRUCTIONS, text, "expire_ns")
        return check_quantity(terms)

    def _market_price(self, terms: cmd.NewOrder) -> int:
        market, price = self._markets.get(terms.symbol), NO_PRICE
        if isinstance(market, ProtectedMarket):
            price = market.facing_price(terms, 1 if terms.side is Side.BUY else -1)
        return _NOMINAL_PRICE if price == NO_PRICE else price

    def _set_expiry(self, order: ScriptedOrder) -> None:
        if order.terms.time_in_force is TimeInForce.GTD:
            self._context.set_timer(order.terms.instructions.expire_ns, SCRIPT_EXPIRY, order.id, "")

    def _go_on(self, order: ScriptedOrder, run: Run) -> None:
        """Take a run's steps until it waits or has no more."""
        steps, run.due_ns = order.steps_of(run), 0
        while run.next_step < len(steps) and not run.due_ns:
            step = steps[run.next_step]
            run.next_step += 1
            if step.nth in (0, run.nth):
                was_open = run.is_open
                self._take(order, step, run)
                if step.nth and was_open and not run.is_open:  # the rest is the answer for the other requests
                    run.next_step = len(steps)
        self.file(order)

    def _take(self, order: ScriptedOrder, step: Step, run: Run | None) -> None:
        context, before = self._context, order.terms
        if why := why_not(order, step, run):
            context.events.append(StepSkipped(order.terms, step.action, why))
        elif step.action == "hold":
            order.is_held = True
            for stopped in [order.own, *order.requests] if run is None else [order.own, run]:
                stopped.next_step, stopped.due_ns = len(order.steps_of(stopped)), 0
        elif step.action == "wait" and run is not None:
            run.due_ns = context.now_ns + step.wait_ns
            context.set_timer(run.due_ns, SCRIPT_WAIT, order.id, run.cl_ord_id)
        else:
            self.steps.take(order, step, run)
            if order.terms.instructions.expire_ns != before.instructions.expire_ns:
                self._set_expiry(order)

    def file(self, order: ScriptedOrder) -> None:
        """Put an order where it belongs, after any change."""
        self.in_use = True
        order.requests = [run for run in order.requests if run.is_open or run.due_ns]
        in_use = self._others.owner(order.terms.session).scripted_ids
        for name in order.live_ids:
            if in_use.get(name) == order.id:
                del in_use[name]
        order.live_ids = [order.terms.cl_ord_id] if order.leaves() else []
        order.live_ids += [run.cl_ord_id for run in order.open_requests()]
        for name in order.live_ids:
            in_use.setdefault(name, order.id)
        if order.leaves() or order.own.due_ns or order.requests:
            self.finished.pop(order.id, None)
            self.active[order.id] = order
            return
        self.active.pop(order.id, None)
        self.finished[order.id] = order
        if len(self.finished) > MAX_FINISHED:
            del self.finished[next(iter(self.finished))]

    def wake(self, order_id: int, cl_ord_id: str) -> None:
        order = self.active.get(order_id)
        if order is None:
            return
        for run in [order.own, *order.requests]:
            if run.cl_ord_id == cl_ord_id and 0 < run.due_ns <= self._context.now_ns:
                self._go_on(order, run)

    def take_step(self, order_id: int, step: Step) -> None:
        if (order := self.get(order_id)) is not None:
            self._take(order, step, None)
            self.file(order)

    # Each of these four returns whether the request was about a scripted order.

    def cancel(self, request: cmd.CancelOrder) -> bool:
        order = self.find(request.session, request.orig_cl_ord_id, request.order_id)
        if order is not None and self._admit(order, request.cl_ord_id, request.orig_cl_ord_id, False):
            order.cancels += 1
            self._begin(order, Run(request.cl_ord_id, None, order.cancels))
        return order is not None

    def replace(self, request: cmd.ReplaceOrder) -> bool:
        asked = request.terms
        order = self.find(asked.session, request.orig_cl_ord_id, request.order_id)
        if order is None:
            return False
        old, new = order.terms, replaced_terms(order.terms, request)
        is_lenient = self._others.owner(asked.session).settings.lenient_replaces
        keeps_id = (
            is_lenient and new.cl_ord_id == old.cl_ord_id and new.quantity < old.quantity and new.price == old.price
        )
        if not self._admit(order, asked.cl_ord_id, request.orig_cl_ord_id, True, keeps_id):
            return True
        refusal = (None if is_lenient else _check_replace(order, request)) or self._check_terms(new)
        if refusal is None:
            order.replaces += 1
            self._begin(order, Run(asked.cl_ord_id, request, order.replaces))
        else:
            self._turn_down(order, asked.cl_ord_id, True, request.cancel_on_reject, refusal)
        return True

    def refuse(self, request: cmd.RefuseRequest) -> bool:
        order = self.find(request.session, request.orig_cl_ord_id, request.order_id)
        if order is not None and self._admit(order, request.cl_ord_id, request.orig_cl_ord_id, request.was_replace):
            refusal = Refusal(Reason.UNSUPPORTED, request.fault)
            self._turn_down(order, request.cl_ord_id, request.was_replace, request.cancel_on_reject, refusal)
        return order is not None

    def status(self, request: cmd.RequestStatus) -> bool:
        order = self.find(request.session, request.cl_ord_id, request.order_id)
        if order is None:
            return False
        terms, status, leaves, filled = order.terms, order.status(), order.leaves(), order.filled()
        sign = 1 if terms.side is Side.BUY else -1
        self._context.events.append(
            Reported(
                Outcome.STATUS, order.id, terms, status, leaves, filled, order.notional(), sign, NO_PRICE, NO_PRICE, ""
            )
        )
        return True

    def _admit(self, order: ScriptedOrder, cl_ord_id: str, orig: str, is_replace: bool, keeps_id: bool = False) -> bool:
        """Use up a request's ID, and refuse it here if it is not one for the script to answer."""
        owner = self._others.owner(order.terms.session)
        refusal = _check_target(order, orig, is_replace) if keeps_id or owner.claim(cl_ord_id) else DUPLICATE
        if refusal is not None:
            self._context.events.append(cancel_rejected(order, cl_ord_id, orig, is_replace, refusal))
        elif not keeps_id:
            owner.used_ids.bind_latest(order.id)
        return refusal is None

    def _begin(self, order: ScriptedOrder, run: Run) -> None:
        order.requests.append(run)
        self._go_on(order, run)

    def _turn_down(self, order: ScriptedOrder, cl_ord_id: str, is_replace: bool, cancel: bool, why: Refusal) -> None:
        self._context.events.append(cancel_rejected(order, cl_ord_id, "", is_replace, why))
        if cancel:
            self.steps.cancel_on_reject(order)
            self.file(order)

    def end_all(self, orders: list[ScriptedOrder], cause: Cause, text: str) -> None:
        """The venue ends them whatever their scripts say, and leaves no request without an answer."""
        for order in orders:
            self.steps.end(order, cause, text)
            for request in order.open_requests():
                self.steps.refuse(order, request, TOO_LATE, {})
            self.file(order)

    def mass_cancel(self, request: cmd.MassCancel) -> None:
        roots = self._others.roots_of(request.underlying) if request.underlying else None
        orders = [
            order
            for order in self.live(request.session)
            if request.symbol in ("", order.terms.symbol)
            and request.sign in (0, 1 if order.terms.side is Side.BUY else -1)
            and (roots is None or order.root() in roots)
        ]
        if self._others.mass_cancel(request, len(orders), self.knows_symbol(request.session, request.symbol)):
            self.end_all(orders, Cause.REQUESTED, "cancelled by a mass cancel request")

    def purge(self, request: cmd.Purge) -> None:
        asker = self._others.owner(request.session)
        answer = self._others.purge(request, self.knows_symbol(asker.session, request.symbol))
        orders: list[ScriptedOrder] = []
        for order in list(self.active.values()) if answer.refusal is None else []:
            terms, owner = order.terms, self._others.owner(order.terms.session)
            if (
                order.leaves()
                and (owner is asker or (request.across_sessions and owner.member == asker.member))
                and request.symbol in ("", terms.symbol, order.root() if request.is_root else "")
                and passes(request, terms, terms.instructions.executing_firm or owner.firm)
            ):
                orders.append(order)
        cause = Cause.PURGED_SILENTLY if request.is_silent else Cause.REQUESTED
        self.end_all(orders, cause, f"cancelled by a purge from session {request.session}")
        answer.count += len(orders)
        self._context.events.append(answer)

    def kill(self, firm: str) -> None:
        for owner in self._others.risk.firm(firm).owners:
            self.end_all(self.live(owner.session), Cause.KILL_SWITCH, KILLED)

    def close(self, root: str) -> None:
        """The schedule closes an option class, or with no root, the stocks and whatever is not listed."""
        classes = self._listings.classes
        orders = [order for order in self.active.values() if order.leaves() and not order.outlasts_the_day()]
        closing = [order for order in orders if root == (order.root() if order.root() in classes else "")]
        self.end_all(closing, Cause.SESSION_END, "day order expired at the close")

    def expire(self, order_id: int) -> None:
        order = self.active.get(order_id)
        if order is None or order.terms.time_in_force is not TimeInForce.GTD:
            return
        if order.leaves() and order.terms.instructions.expire_ns <= self._context.now_ns:
            self.end_all([order], Cause.EXPIRED, "good-till-date order reached its expiry time")

    def forget_history(self, session: str) -> None:
        """After the owner has forgotten its ClOrdIDs. Those of active orders and their requests stay in use."""
        used_ids = self._others.owner(session).used_ids
        self.finished = {key: order for key, order in self.finished.items() if order.terms.session != session}
        for order in [order for order in self.active.values() if order.terms.session == session]:
            for name in [order.terms.cl_ord_id] + [run.cl_ord_id for run in order.requests]:
                if used_ids.claim(name):
                    used_ids.bind_latest(order.id)
        self.in_use = bool(self.active) or bool(self.finished)


def _check_target(order: ScriptedOrder, orig: str, is_replace: bool) -> Refusal | None:
    steps = order.script.on_replace if is_replace else order.script.on_cancel
    if order.has_ended() or (steps is None and not order.leaves()):
        return TOO_LATE
    requests = order.open_requests()
    if any(run.replace is None for run in requests):
        return Refusal(Reason.PENDING, "the order is already being cancelled")
    if orig and orig != order.terms.cl_ord_id and all(orig != run.cl_ord_id for run in requests):
        text = f"is not the last that was accepted; the order is known as {order.terms.cl_ord_id}"
        return Refusal(Reason.UNKNOWN_ORDER, text, "orig_cl_ord_id")
    return _BUSY if len(order.requests) >= MAX_REQUESTS else None


def _check_replace(order: ScriptedOrder, request: cmd.ReplaceOrder) -> Refusal | None:
    old, asked, text = order.terms, request.terms, "cannot be changed by a replace; cancel the order and send a new one"
    if "side" in request.given and (asked.side is Side.BUY) != (old.side is Side.BUY):
        return Refusal(Reason.NOT_REPLACEABLE, text, "side")
    if "symbol" in request.given and asked.symbol not in ("", old.symbol, order.root()):
        return Refusal(Reason.NOT_REPLACEABLE, text, "symbol")
    return None
