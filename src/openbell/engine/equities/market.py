"""The market in one stock: reserve, stop and pegged orders, short sales and price bands (rules E1, N6 and N7)."""

from collections import deque
from heapq import heappop, heappush
from typing import final

from mypy_extensions import i64

from openbell.engine.auctions.stocks.market import StockMarket
from openbell.engine.auctions.stocks.orders import check_time_in_force
from openbell.engine.book.ladder import Ladder
from openbell.engine.book.orders import DISPLAYED, MIDPOINT, Order, is_immediate, is_stop, priority_of
from openbell.engine.book.side import better
from openbell.engine.equities.advancing import Advancing
from openbell.engine.equities.checks import check_equity_order
from openbell.engine.equities.discretion import Discretion
from openbell.engine.equities.pegs import Pegs, peg_price
from openbell.engine.equities.stops import Stops
from openbell.engine.lifecycle.context import Context
from openbell.engine.lifecycle.editions import FIRST_EDITION
from openbell.engine.lifecycle.limits import check_price_limits
from openbell.engine.lifecycle.matching import Match, plan_in_time_order
from openbell.engine.vocabulary.commands import NewOrder, SetRiskLimits
from openbell.engine.vocabulary.events import Cause, Outcome, Refusal, Reported
from openbell.engine.vocabulary.prices import EQUITY_TICKS, NO_PRICE, UNLIMITED, format_price
from openbell.engine.vocabulary.terms import (
    PLAIN,
    ROUND_LOT,
    Feed,
    Listing,
    OrdType,
    Side,
    Status,
    TimeInForce,
    TradingState,
)


@final
class EquityMarket(StockMarket):
    def __init__(self, context: Context, symbol: str, state: TradingState, market_maker_peg_bps: int) -> None:
        super().__init__(context, Listing(symbol, Feed.EQUITIES, symbol), EQUITY_TICKS, state)
        self.market_maker_peg_bps = market_maker_peg_bps
        self.listed_round_lot = 0
        self.reported_round_lot = 0  # by a feed
        self.short_sale_restricted = False
        self.restricted_on = 0  # the trading day, if it is known
        self.lower_band = NO_PRICE
        self.upper_band = NO_PRICE
        self._stops = Stops()
        self._pegs: Pegs | None = None
        self._discretion: Discretion | None = None
        self._advancing: Advancing | None = None
        self._exposed_shorts = Ladder(-1)  # the short sales that could not trade at their price if the bid reached it
        # Off the book, and due back before the command is over.
        self._moving: list[tuple[int, int, Order]] = []  # pegs, with their old priority and price
        self._elected: deque[Order] = deque()

    def check(self, terms: NewOrder) -> Refusal | None:
        refusal = check_equity_order(terms, self.context.now_ns, self.book.round_lot)
        if refusal is not None or terms.time_in_force is TimeInForce.DAY:
            return refusal
        return check_time_in_force(terms, self.auctions is not None, self.context.stock_hours.extended)

    def restricts_short_sales(self) -> bool:
        return self.short_sale_restricted

    def waiting(self) -> list[Order]:
        pegs = [] if self._pegs is None else [order for order in self._pegs.orders() if order.slot is None]
        return [*self.queued.values(), *self._stops.orders(), *pegs]

    def has_orders_that_act(self) -> bool:
        """Whether any order that it holds could yet take liquidity, or follows its quote."""
        if self.waiting() or (self._pegs is not None and self._pegs.orders()):
            return True
        discretion = self._discretion
        if discretion is not None and (discretion.reaches(1, -UNLIMITED) or discretion.reaches(-1, UNLIMITED)):
            return True
        return self._advancing is not None and not self._advancing.is_empty()

    def why_waiting(self, order: Order) -> str:
        if order.watch is None:
            return super().why_waiting(order)
        if order.terms.ord_type is OrdType.PEGGED:
            return self._no_reference()
        return f"waits for a trade at or through {format_price(order.terms.instructions.stop_price)} (rule E1)"

    def round_lot(self) -> int:
        return self.reported_round_lot or self.listed_round_lot or ROUND_LOT

    def quote(self, sign: i64) -> int:
        if not self.context.rules.round_lots_set_pbbo:
            return self.displayed_quote(sign)
        return better(self.away.facing(-sign), self.side(sign).round_lot_quote(self.ticks, self.round_lot()), sign)

    def pbbo(self) -> tuple[int, int]:
        return self.quote(1), self.quote(-1)

    def short_sale_bid(self) -> int:
        """Unlike the PBBO it counts a displayed peg, which is our best bid once a sweep has taken those above it."""
        bids = self.bids
        own = bids.best_in(DISPLAYED, DISPLAYED) if bids.slid.best is None else bids.quote(self.ticks)
        return better(self.away.short_sale_bid, own, 1)

    def plan(self, taker: Order, limit: int, fresh: bool) -> list[Match]:
        if self._discretion is not None and (is_immediate(taker.terms) or taker.is_market()):
            return plan_in_time_order(self, taker, limit, self._discretion.willing(self, taker, limit))
        return plan_in_time_order(self, taker, limit)

    def has_interest(self, sign: i64, limit: int) -> bool:
        return self.side(sign).reaches(limit) or (
            self._discretion is not None and self._discretion.reaches(sign, limit)
        )

    def cause_of_limit(self, order: Order, limit: int) -> Cause:
        is_short_sale = self.protected_limit(order, limit, True)[1] == _rule_201(self.short_sale_bid())
        return Cause.SHORT_SALE if is_short_sale else Cause.PRICE_BAND

    def protected_limit(self, order: Order, limit: int, resting: bool) -> tuple[int, str]:
        sign, why = order.sign, ""
        band = self.upper_band if sign > 0 else self.lower_band
        if band != NO_PRICE and (limit - band) * sign > 0 and self.away.protects:
            limit = self.ticks.passive(band, sign)
            why = f"nothing trades {'above' if sign > 0 else 'below'} the price band of {format_price(band)} (rule N6)"
        if self.short_sale_restricted and order.terms.side is Side.SELL_SHORT:
            bid = self.short_sale_bid()
            if bid != NO_PRICE and limit <= bid:
                limit = self.ticks.behind(bid, -1) if resting else bid + 1
                why = _rule_201(bid)
        return limit, why

    def work(self, order: Order, fresh: bool) -> None:
        terms = order.terms
        if terms.ord_type is OrdType.PEGGED:
            self._work_peg(order, fresh)
        elif is_stop(terms) and not order.elected:
            order.priority = self.context.next_priority()
            self.watch(order)
        else:
            self.execute(order, order.limit(), fresh)

    def _work_peg(self, order: Order, fresh: bool) -> None:
        price = self._peg_price(order)
        limits = self.context.risk_limits.get(order.owner.firm)
        refusal = None if limits is None else self.check_peg_limits(limits, order.terms)
        if refusal is not None:
            self.cancel(order, f"the peg has moved past a risk limit (rule N7): it {refusal.text}", Cause.RISK_LIMIT)
        elif price != NO_PRICE:
            self.execute(order, price, fresh)
            if order.slot is not None and order.price != self._peg_target(order):
                self.displace(order)  # its own trades moved the market
        elif is_immediate(order.terms):
            self.cancel(order, self._no_reference(), Cause.NO_REFERENCE)
        else:
            self.book.hide(order)
            order.priority = self.context.next_priority()
            self.watch(order)

    def _peg_price(self, order: Order) -> int:
        bid, ask = self.pbbo()
        return peg_price(order.terms, bid, ask, self.market_maker_peg_bps, self.context.rules)

    def check_peg_limits(self, limits: SetRiskLimits, terms: NewOrder) -> Refusal | None:
        """A peg answers to its firm's limits as a limit order at its present price would."""
        bid, ask = self.pbbo()
        price = peg_price(terms, bid, ask, self.market_maker_peg_bps, self.context.rules)
        if price == NO_PRICE or not self.context.rules.limits_follow_price:
            return None
        contra = -1 if terms.side is Side.BUY else 1
        facing = self.displayed_quote(contra)
        if facing == NO_PRICE:  # or an offset could reach any hidden order
            facing = bid if contra < 0 else ask
        refusal = check_price_limits(limits, self, terms, price, facing)
        if refusal is None:
            return None
        return Refusal(refusal.reason, f"is pegged at {format_price(price)}, which {refusal.text}")

    def _peg_target(self, order: Order) -> int:
        price = self._peg_price(order)
        return price if price == NO_PRICE else self.resting_prices(order, price, False)[0]

    def _describe_pbbo(self) -> str:
        return " x ".join(["none" if price == NO_PRICE else format_price(price) for price in self.pbbo()])

    def _no_reference(self) -> str:
        return f"the peg has no price to follow while the PBBO is {self._describe_pbbo()} (rule N7)"

    def displayed(self, order: Order) -> None:
        order.has_rested = True
        if order.sign < 0:  # any sell may be marked short by a replace
            order.shown_above_bid = order.display_price != NO_PRICE and order.display_price > self.away.short_sale_bid
        self.watch(order)

    def watch(self, order: Order) -> None:
        super().watch(order)
        if self.queued and order.id in self.queued:
            return
        terms = order.terms
        if terms.ord_type is OrdType.PEGGED:
            if self._pegs is None:
                self._pegs = Pegs()
            held = order.slot is not None and order.price != self._peg_price(order)
            self._pegs.add(order, held, self.market_maker_peg_bps)
        elif is_stop(terms) and not order.elected:
            self._stops.add(order)
        if terms.side is Side.SELL_SHORT and order.slot is not None and not self._may_stay_short(order, order.price):
            order.second_watch = self._exposed_shorts.join(order, order.price, 0)
        if terms.instructions is not PLAIN and order.slot is not None:
            self._watch_reach(order)

    def _watch_reach(self, order: Order) -> None:
        if order.terms.instructions.discretion:
            self._discretion = self._discretion or Discretion()
            self._discretion.add(order)
        goal = order.goal()
        if goal != NO_PRICE and (goal - order.price) * order.sign > 0:
            self._advancing = self._advancing or Advancing()
            self._advancing.add(order)

    def _may_stay_short(self, order: Order, price: int) -> bool:
        """Rule 201 lets a short sale trade at a price where all of it was displayed above the bid."""
        return order.shown_above_bid and order.display_price == price and order.reserve is None

    def set_off_stops(self, price: int) -> None:
        for order in self._stops.elect(price):
            self._elected.append(order)

    def traded(self, matches: list[Match]) -> None:
        for match in matches:
            if match.quantity:
                self.set_off_stops(match.price)
                if self.auctions is not None:
                    self.note_trade(self.auctions, match.price)
        for match in matches:
            maker = match.maker
            if maker.reserve is not None and maker.feed_size < min(
                self.round_lot(), maker.terms.instructions.max_floor
            ):
                self.refill(maker)
            if maker.second_watch is not None and maker.reserve is None:
                self.watch(maker)

    def displace(self, order: Order) -> None:
        if order.terms.ord_type is OrdType.PEGGED:
            heappush(self._moving, (order.priority, order.price, order))
            self.take_off_book(order)
        else:
            super().displace(order)

    def reprice_resting(self) -> None:
        """Bids go first, because where they end up decides what a short sale may do."""
        if self.upper_band != NO_PRICE and self.away.protects:
            for order in self.bids.beyond(self.upper_band):
                self.displace(order)
        self.follow_away_market(1)
        if self.lower_band != NO_PRICE and self.away.protects:
            for order in self.asks.beyond(self.lower_band):
                self.displace(order)
        if self.short_sale_restricted and self._exposed_shorts.best is not None:
            self._lift_shorts_off_the_bid()
        self.follow_away_market(-1)

    def _lift_shorts_off_the_bid(self) -> None:
        bid = self.short_sale_bid()
        for order in sorted(self._exposed_shorts.beyond(bid + 1), key=priority_of):
            if self._may_stay_short(order, order.display_price):
                self.fall_back(order, _rule_201(bid))
            else:
                self.displace(order)

    def settle(self) -> None:
        if self.auctions is not None:
            self.note_change()
        if self.context.holding:
            self.settle_later()
            return
        self.note_move()
        while self.state is TradingState.OPEN:
            self.reprice_resting()
            if self._pegs is not None:
                self._lift_moved_pegs(self._pegs)
            if self._moving:
                _, old_price, order = heappop(self._moving)
                self._move_peg(order, old_price)
            elif (self._advancing is not None or self._discretion is not None) and self._reach_further():
                continue
            elif self._elected:
                self._release_stop(self._elected.popleft())
            else:
                break

    def _reach_further(self) -> bool:
        """Returns whether anything happened. Where that can shift pegs or short sales, the rest wait for them."""
        moved = False
        for order in [] if self._advancing is None else self._advancing.free(self):
            if self.may_advance(order):
                self.advance(order)
                moved = True
                if self._pegs is not None or self.short_sale_restricted:
                    break
        return moved or (self._discretion is not None and self._discretion.take_resting(self))

    def _lift_moved_pegs(self, pegs: Pegs) -> None:
        """All of them leave before any comes back, so that none trades with another's stale price."""
        for order in sorted(self._touched_pegs(pegs), key=priority_of):
            if self._peg_target(order) != order.price:
                self.displace(order)
            else:
                self.watch(order)

    def _touched_pegs(self, pegs: Pegs) -> list[Order]:
        bid, ask = self.pbbo()
        short_sale_bid = self.short_sale_bid() if self.short_sale_restricted else NO_PRICE
        ceiling, floor = better(self.away.ask, self.upper_band, -1), max(self.away.bid, self.lower_band)
        locks = [self.bids.best_in(DISPLAYED, MIDPOINT), self.asks.best_in(DISPLAYED, MIDPOINT)]
        bounds = [ceiling, floor, max(short_sale_bid + 1, self.lower_band), self.away.bid, self.away.ask, *locks]
        return pegs.touched_by(bid, ask, bounds, self.context.rules)

    def _move_peg(self, order: Order, old_price: int) -> None:
        told = len(self.context.events)
        self.work(order, False)
        if order.status is not Status.LIVE or self._was_restated(order, told):
            return
        if order.slot is not None:
            self.restate(order, f"the peg follows the PBBO, now {self._describe_pbbo()} (rule N7)")
        elif order.watch is not None and old_price != NO_PRICE:
            self.context.restate(order, self._no_reference(), Cause.PEG_MOVED)

    def _release_stop(self, order: Order) -> None:
        told = len(self.context.events)
        self.work(order, False)
        if order.slot is not None and not self._was_restated(order, told):
            stop_price = format_price(order.terms.instructions.stop_price)
            self.restate(order, f"a trade reached its stop price of {stop_price} (rule E1)", Cause.STOP_ELECTED)

    def _was_restated(self, order: Order, since: int) -> bool:
        events = self.context.events
        last = events[-1] if len(events) > since else None
        return isinstance(last, Reported) and last.order_id == order.id and last.outcome is Outcome.REPRICED

    def release_queue(self) -> None:
        if self.context.holding:
            self.context.unsettled[self.listing.symbol] = True
            return
        self.forget_peg_prices()  # they have not followed the market while it was shut
        if self.context.rules.opens_afresh and self.away.protects:
            self._arm_queued_stops()
            self._clear_locks(1)
            self._clear_locks(-1)
        super().release_queue()

    def _arm_queued_stops(self) -> None:
        """So that the first trade of the opening can set them off."""
        for order in sorted(self.queued.values(), key=priority_of):
            if is_stop(order.terms) and not order.elected:
                del self.queued[order.id]
                self.work(order, False)

    def _clear_locks(self, sign: i64) -> None:
        """Opening displays every order anew, so none may lock or cross a protected quote (rule N4)."""
        away = self.away.facing(sign)
        for order in [] if away == NO_PRICE else sorted(self.side(sign).beyond(away - sign), key=priority_of):
            if order.display_price != NO_PRICE and (order.display_price - away) * sign >= 0:
                self.displace(order)

    def end_hold(self, has_opened: bool) -> None:
        self.forget_peg_prices()  # as a snapshot taken during the hold has
        self.end_auction_if_due()
        if has_opened and self.state is TradingState.OPEN:
            self.release_queue()
        else:
            self.settle()

    def forget_peg_prices(self) -> None:
        if self._pegs is not None:
            self._pegs.forget_prices()

    def has_forgotten_peg_prices(self) -> bool:
        return self._pegs is not None and self._pegs.forgotten and len(self._pegs.orders()) > 0

    def rules_changed(self) -> None:
        """The book stays as it is until the next command that touches it."""
        self.away.refresh()
        self.forget_peg_prices()

    def release(self, order: Order) -> None:
        if order.terms.ord_type is OrdType.PEGGED:
            self._move_peg(order, NO_PRICE)  # its owner has yet to hear a price
        else:
            self.work(order, False)

    def restore_watches(self, waiting: list[Order]) -> None:
        """Rebuild the indexes of a market that was loaded from a snapshot."""
        orders = self.bids.all_orders() + self.asks.all_orders() + waiting
        # Pegs go last, because the PBBO that they are filed by counts the slid orders.
        for order in sorted(orders, key=lambda order: order.terms.ord_type is OrdType.PEGGED):
            self.watch(order)
        if self._pegs is not None:
            self._touched_pegs(self._pegs)

    def set_market_maker_peg_bps(self, bps: int) -> None:
        self.market_maker_peg_bps = bps
        if self._pegs is not None:
            self._pegs.forget_prices()
            self.settle()

    def set_round_lots(self, listed: int, reported: int) -> None:
        before = self.round_lot()
        self.listed_round_lot, self.reported_round_lot = listed, reported
        self.book.round_lot = self.round_lot()
        if self.round_lot() != before:
            self.settle()

    def restrict_short_sales(self, active: bool) -> None:
        # The first edition's snapshots do not have the day, so its journals must not either.
        self.restricted_on = self.context.day if active and self.context.rules.edition != FIRST_EDITION else 0
        if active != self.short_sale_restricted:
            self.short_sale_restricted = active
            self.context.events.append(self.status())
            self.settle()

    def set_price_bands(self, lower: int, upper: int) -> None:
        self.lower_band, self.upper_band = lower, upper
        self.away.set_bands(lower, upper)
        self.settle()

    def end_day(self, restricted_before: int) -> None:
        if self.lower_band != NO_PRICE or self.upper_band != NO_PRICE:
            self.set_price_bands(NO_PRICE, NO_PRICE)
        if self.short_sale_restricted:
            self.restricted_on = self.restricted_on or self.context.day
            if self.restricted_on < restricted_before:
                self.restrict_short_sales(False)


def _rule_201(bid: int) -> str:
    return f"Rule 201 keeps a short sale above the national best bid of {format_price(bid)} (rule N6)"
