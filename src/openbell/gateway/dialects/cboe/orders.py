# mypyc: compile
"""Reading orders, replaces and cancels, with Cboe's defaults. What depends on the market is left for the engine."""

import re
from typing import Final, final

from mypy_extensions import i64

from openbell.config.tables import Config
from openbell.engine.auctions.stocks.orders import is_for_auction
from openbell.engine.vocabulary.commands import CancelOrder, NewOrder, ReplaceOrder
from openbell.engine.vocabulary.events import Reason
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.prices import NO_PRICE
from openbell.engine.vocabulary.terms import (
    Attribution,
    Display,
    Instructions,
    OrdType,
    Peg,
    Routing,
    Side,
    TimeInForce,
)
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.wire import reverse_route
from openbell.gateway.dialects.cboe.checks import check_fields, invalid, not_simulated, read_account, read_name, require
from openbell.gateway.dialects.cboe.codes import (
    ATTRIBUTIONS,
    CAPACITIES,
    DISPLAYS,
    OPTION_TIMES_IN_FORCE,
    PEGS,
    PREVENTIONS,
    ROUTINGS,
    STOCK_TIMES_IN_FORCE,
    TIME_IN_FORCE_CODES,
)
from openbell.gateway.dialects.cboe.echoes import kept, read_echoed
from openbell.gateway.dialects.cboe.ids import ORDER_ID_LENGTH, read_id
from openbell.gateway.dialects.cboe.instruments import Instruments
from openbell.gateway.dialects.cboe.port import Port
from openbell.gateway.dialects.cboe.tags import COMPLEX, OPTION, REPLACE, ROWS_ON, STOCK
from openbell.gateway.dialects.cboe.venues import Venues
from openbell.gateway.dialects.common.codes import ORD_TYPES, SIDES
from openbell.gateway.dialects.common.expiry import end_of_post_market
from openbell.gateway.dialects.common.fields import (
    MAX_ID_LENGTH,
    MAX_REPLY_TO_BYTES,
    UnacceptableError,
    read_coded,
    read_price,
    read_quantity,
)
from openbell.gateway.sequencing import Sequencing

MAX_GROUP: Final = 65_535
TAGS_ON: Final = {kind: frozenset(rows) for kind, rows in ROWS_ON.items()}

_PREVENT_MATCH: Final = re.compile(r"..[0-9A-Za-z]?")
_REPLACEABLE: Final = [("quantity", 38), ("price", 44), ("ord_type", 40), ("side", 54), ("stop_price", 99)]


@final
class OrderReader:
    def __init__(self, port: Port, instruments: Instruments, config: Config, sequencer: Sequencing) -> None:
        self._port = port
        self._instruments = instruments
        self._sequencer = sequencer
        self._stock_venues: dict[str, str] = Venues(config, False).by_letter
        self._option_venues: dict[str, str] = Venues(config, True).by_letter

    def new_order(self, session: str, message: Message) -> NewOrder:
        symbol = "" if message.msg_type == b"AB" else self._instruments.symbol(message)
        kind = OPTION if is_series(symbol) else STOCK if symbol else COMPLEX
        check_fields(message, kind)
        require(message, 47)
        if kind != OPTION:
            require(message, 60)
        ord_type = ORD_TYPES[message.char(40)]
        terms = NewOrder(
            session,
            read_name(message, 11),
            symbol,
            SIDES[message.char(54)],
            self._port.read_size(message, 38),
            _read_limit(message, ord_type),
            ord_type,
            TimeInForce.DAY,
            CAPACITIES[message.char(47)],
            read_account(message),
            read_reply_to(message),
            self._common_instructions(message, kind),
            read_echoed(message, 0, message.count, TAGS_ON[kind]),
        )
        if kind == STOCK:
            self._read_stock(message, terms)
        else:
            self._read_option(message, terms, kind)
        if message.has(59) or terms.time_in_force is not TimeInForce.DAY:
            sent = message.raw(59) or b"0"
            if sent != TIME_IN_FORCE_CODES.get(terms.time_in_force):
                terms.echoed += kept(59, sent)
        return terms

    def _common_instructions(self, message: Message, kind: str) -> Instructions:
        instructions = Instructions()
        firm = self._port.read_firm(message, 115)
        if kind == STOCK and message.has(439):
            if firm and firm != message.text(439):
                raise invalid(439, "disagrees with OnBehalfOfCompID(115); on a stock order both name the firm")
            firm = self._port.read_firm(message, 439)
        instructions.executing_firm = "" if firm == self._port.firm else firm
        if message.has(7928):
            text = message.text(7928)
            if _PREVENT_MATCH.fullmatch(text) is None:
                raise invalid(7928, "must be an action, a level, and perhaps a letter or digit for the group")
            instructions.prevent, instructions.prevent_group = PREVENTIONS[text[0]], text[2:]
            instructions.prevent_by_member = text[1] == "F"
        if message.has(7699):
            instructions.risk_group = read_group(message.raw(7699))
        if message.has(7692):
            resets = message.text(7692)
            instructions.resets_firm, instructions.resets_symbol = "F" in resets, "S" in resets
            instructions.resets_group = "C" in resets
        if len(message.raw(9303)) > 2:
            raise invalid(9303, "has at most two letters")
        if message.char(59) == ord("6") or message.char(59) == ord("T"):
            instructions.expire_ns = max(message.timestamp_ns(126), 0)
        if kind != COMPLEX:
            instructions.max_floor = read_quantity(message, 111, "max_floor")
            instructions.display_range = read_quantity(message, 8020, "display_range")
            instructions.attribution = ATTRIBUTIONS.get(message.char(9732), Attribution.NONE)
            _read_exec_inst(message.text(18), instructions)
            _read_routing(message, instructions, self._stock_venues if kind == STOCK else self._option_venues)
        return instructions

    def _read_stock(self, message: Message, terms: NewOrder) -> None:
        instructions = terms.instructions
        terms.time_in_force = STOCK_TIMES_IN_FORCE.get(message.char(59), TimeInForce.DAY)
        if self._sequencer.engine.context.stock_hours.extended and not is_for_auction(terms):
            instructions.pre_market = message.char(59) != ord("R")
            instructions.after_hours = terms.time_in_force is not TimeInForce.DAY
        instructions.display = DISPLAYS.get(message.char(9479), Display.SLIDE_ONCE)
        instructions.min_qty = read_quantity(message, 110, "min_qty")
        instructions.min_qty_each = self._port.min_qty_each
        instructions.stop_price = read_price(message, 99, "stop_price")
        instructions.peg_offset = read_price(message, 211, "peg_offset")
        instructions.discretion = read_price(message, 9622, "discretion")
        instructions.locate_required = message.is_yes(114)
        if instructions.discretion and (instructions.peg is not Peg.NONE or instructions.min_qty):
            raise not_simulated(9622, "discretion with a peg or a minimum")
        if instructions.expire_ns:  # no stock order outlives its day
            instructions.expire_ns = min(instructions.expire_ns, end_of_post_market(self._sequencer.now_ns()))
            terms.echoed += kept(126, message.raw(126))

    def _read_option(self, message: Message, terms: NewOrder, kind: str) -> None:
        instructions = terms.instructions
        time_in_force = OPTION_TIMES_IN_FORCE.get(message.char(59), TimeInForce.DAY)
        if kind == COMPLEX:
            self._instruments.read_strategy(message, instructions)
            check_leg_effects(message, instructions, [message.raw(47)])
        else:
            check_effect(message, 77, message.raw(47))
            instructions.named_by_parts = True
            instructions.display = DISPLAYS.get(message.char(9479), Display.PRICE_ADJUST_ONCE)
            if (
                instructions.attribution is Attribution.CLIENT
                or instructions.attribution is Attribution.FIRM_AND_CLIENT
            ):
                require(message, 109, " when AttributedQuote(9732) is C or Z")
                instructions.client_id = message.text(109)
            if not message.has(202) and not is_series(message.text(55)):
                terms.echoed += kept(55, message.raw(55))
        instructions.skips_exposure = message.text(9303)[1:] == "L"
        instructions.all_sessions = message.char(22017) == ord("A")
        if message.has(9370):
            instructions.auction_id = read_id(message.raw(9370))
            if not instructions.auction_id:
                raise invalid(9370, "must be the auction's ID on the feed, in base 36", Reason.NO_AUCTION)
            instructions.routing, time_in_force = Routing.BOOK_ONLY, TimeInForce.AUCTION_OR_CANCEL
        elif terms.ord_type is OrdType.MARKET and message.char(59) not in (ord("2"), ord("4")):
            time_in_force = TimeInForce.IOC
        terms.time_in_force = time_in_force
        if message.char(47) == ord("L"):
            terms.echoed += kept(47, b"L")

    def replace_order(self, session: str, message: Message) -> ReplaceOrder:
        """Only what a replace can change is read."""
        check_fields(message, REPLACE)
        require(message, 60)
        require(message, 38)
        ord_type = read_coded(message, 40, ORD_TYPES, OrdType.LIMIT, "ord_type")
        terms = NewOrder(
            session,
            read_name(message, 11),
            "",
            read_coded(message, 54, SIDES, Side.BUY, "side"),
            self._port.read_size(message, 38),
            _read_limit(message, ord_type),
            ord_type,
        )
        terms.instructions = Instructions()
        terms.instructions.max_floor = read_quantity(message, 111, "max_floor")
        terms.instructions.stop_price = read_price(message, 99, "stop_price")
        given = [term for term, tag in _REPLACEABLE if message.has(tag)]
        if terms.price == NO_PRICE and "price" in given:
            given.remove("price")
        if terms.instructions.max_floor:
            given.append("max_floor")
        return ReplaceOrder(terms, given, read_reference(message), read_order_id(message), message.is_yes(9619))


def cancel_order(session: str, message: Message) -> CancelOrder:
    cl_ord_id = read_name(message, 11)
    if not message.has(37):
        require(message, 41, ", or else OrderID(37)")
    return CancelOrder(session, cl_ord_id, read_reference(message), read_order_id(message))


def read_reference(message: Message) -> str:
    """One character past the limit is enough to match nothing."""
    return message.text(41)[: MAX_ID_LENGTH + 1]


def read_order_id(message: Message) -> int:
    """A word such as NONE, from a client that does not know the ID, is as good as leaving it out."""
    text = message.raw(37)
    return read_id(text) if len(text) == ORDER_ID_LENGTH else 0


def read_reply_to(message: Message) -> bytes:
    reply_to = reverse_route(message)
    if len(reply_to) > MAX_REPLY_TO_BYTES:
        text = f"the routing tags come to more than {MAX_REPLY_TO_BYTES} bytes"
        raise UnacceptableError(Reason.UNSUPPORTED, text, "")
    return reply_to


def read_group(text: bytes) -> int:
    if len(text) > 5 or not text.isdigit() or not 0 < int(text) <= MAX_GROUP:
        raise invalid(7699, f"must be a number from 1 to {MAX_GROUP}")
    return int(text)


def check_effect(message: Message, tag: i64, capacity: bytes) -> None:
    if message.raw(tag) in (b"", b"N") and capacity not in (b"M", b"N"):
        raise invalid(tag, "must be O or C, unless the capacity is M or N")


def check_leg_effects(message: Message, instructions: Instructions, capacities: list[bytes]) -> None:
    entries = message.entries(555)
    for index, symbol in enumerate(instructions.leg_symbols or []):
        leg = message.view(entries[index][0], entries[index][1]) if entries else message
        for capacity in capacities if is_series(symbol) else []:
            check_effect(leg, 564, capacity)


def _read_limit(message: Message, ord_type: OrdType) -> int:
    price = read_price(message, 44, "price")
    if ord_type is OrdType.MARKET or ord_type is OrdType.STOP:
        if price:
            raise UnacceptableError(Reason.BAD_PRICE, "cannot be set on a market or stop order", "price")
        return NO_PRICE
    return price if message.has(44) else NO_PRICE


def _read_exec_inst(text: str, instructions: Instructions) -> None:
    for code in text.replace(" ", ""):
        if code == "f":
            instructions.iso = True
        elif instructions.peg is not Peg.NONE:
            raise invalid(18, "may name only one peg")
        else:
            instructions.peg = PEGS[code]


def _read_routing(message: Message, instructions: Instructions, venues: dict[str, str]) -> None:
    """An order is routable unless it says otherwise, is pegged, or is a sweep of this venue."""
    is_directed = message.raw(9400) == b"DIRC"
    stays = not is_directed and (instructions.iso or instructions.peg is not Peg.NONE)
    instructions.routing = ROUTINGS.get(message.char(9303), Routing.BOOK_ONLY if stays else Routing.ROUTABLE)
    if instructions.routing is Routing.ROUTABLE and instructions.peg is not Peg.NONE:
        raise not_simulated(9303, "routing a pegged order")
    if is_directed:
        require(message, 100, " when RoutStrategy(9400) is DIRC")
        if instructions.routing is not Routing.ROUTABLE:
            raise invalid(9400, "DIRC routes the order, and RoutingInst(9303) says not to")
        instructions.directed_to = venues[message.text(100)]
