"""What becomes of each tag that an order, a replace or a cancel may carry, in any version of FIX or in Cboe's dialect.

docs/fix-orders.md has this table, and tests/gateway/dialects/test_tags.py rewrites it from here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Final

from openbell.engine.book.orders import DISPLAYED, honoured_minimum, tier_of
from openbell.engine.vocabulary.commands import NewOrder
from openbell.engine.vocabulary.osi import is_series
from openbell.engine.vocabulary.terms import CrossType, TimeInForce
from openbell.gateway.codec.message import Message
from openbell.gateway.codec.values import read_decimal
from openbell.gateway.dialects.common.expiry import is_on_expire_date
from openbell.gateway.dialects.openbell.codes import (
    ALL_SESSIONS,
    DESCRIPTIVE_EXEC_INSTS,
    PEG_PRICE_TYPES,
    REGULAR_HOURS,
)


class Sort(Enum):
    ACTED_ON = "Acted on"
    DESCRIPTIVE = "Only descriptive"
    NOT_ACTED_ON = "Not acted on"


@dataclass(slots=True)
class Use:
    """One field of a request, and the order that the request is about."""

    value: bytes
    request: Message
    terms: NewOrder
    now_ns: int

    def number(self) -> int:
        """In ten-thousandths."""
        return read_decimal(self.value, 0, len(self.value), 4)

    def is_stock(self) -> bool:
        return self.terms.instructions.leg_symbols is None and not is_series(self.terms.symbol)

    def is_cross(self) -> bool:
        return self.request.has(549)


@dataclass(frozen=True)
class Row:
    """Where `only` does not hold, the tags are not acted on."""

    sort: Sort
    tags: list[int]
    meaning: str
    only: Callable[[Use], bool] | None = None
    is_echoed: bool = False


def _acted(tags: str, meaning: str, only: Callable[[Use], bool] | None = None, is_echoed: bool = False) -> Row:
    return Row(Sort.ACTED_ON, _numbers(tags), meaning, only, is_echoed)


def _described(tags: str, meaning: str, only: Callable[[Use], bool] | None = None, is_echoed: bool = False) -> Row:
    return Row(Sort.DESCRIPTIVE, _numbers(tags), meaning, only, is_echoed)


def _not_acted(tags: str, meaning: str) -> Row:
    return Row(Sort.NOT_ACTED_ON, _numbers(tags), meaning)


def _numbers(text: str) -> list[int]:
    """`3-5` stands for 3, 4 and 5."""
    ranges = [(int(word.split("-")[0]), int(word.split("-")[-1])) for word in text.split()]
    return sorted(tag for first, last in ranges for tag in range(first, last + 1))


def _is(*values: bytes) -> Callable[[Use], bool]:
    return lambda use: use.value in values


def _is_zero(use: Use) -> bool:
    return use.number() == 0


def _is_priced(use: Use) -> bool:
    return use.request.raw(40) not in (b"1", b"3") or _is_zero(use)


def _limits_display(use: Use) -> bool:
    if tier_of(use.terms) != DISPLAYED or use.number() >= _quantity(use) * 10_000:
        return True
    if use.request.decimal(111, 4) > use.number():
        return False
    return use.terms.instructions.max_floor > 0 and use.number() > 0 and use.number() % 10_000 == 0


def _quantity(use: Use) -> int:
    return use.request.decimal(38, 0) if use.request.has(38) else use.terms.quantity


def _is_gtd(use: Use) -> bool:
    return use.terms.time_in_force is TimeInForce.GTD


def _is_expire_date(use: Use) -> bool:
    return _is_gtd(use) and is_on_expire_date(use.request, use.terms.instructions.expire_ns)


def _is_our_session(use: Use) -> bool:
    if use.value == b"GTH" and use.is_stock():
        return False
    return use.value in ALL_SESSIONS or use.value.upper() in REGULAR_HOURS


def _is_leg_size(use: Use) -> bool:
    ratios = [abs(ratio) * 10_000 for ratio in use.terms.instructions.leg_ratios or []]
    return any(use.number() in (ratio, ratio * _quantity(use)) for ratio in ratios)


def _is_prime(use: Use) -> bool:
    return use.terms.instructions.cross_type is CrossType.PRIME or _is_zero(use)


def _is_for_one_order(use: Use) -> bool:
    return not use.is_cross() or use.value == b"N" or _is_zero(use)


def _is_our_destination(use: Use) -> bool:
    return use.value in (use.request.raw(56), use.terms.instructions.directed_to.encode("latin1"))


TABLE: Final = [
    _acted("11 37 41", "Name the request and its order"),
    _acted("38 40 54 59 99 111 211 1822 9619", "The order's terms"),
    _acted("1 47 528", "The account and the capacity"),
    _acted("204", "The capacity of an option order; it only describes a stock order"),
    _acted("55 65 167 200 201 202 205 461 541", "The instrument"),
    _acted("555 600 601 608 610 611 612 623 624 654 1358", "The legs"),
    _acted("548 549 550 552", "A cross"),
    _acted("44", "The limit; on a market or stop order, only 0", _is_priced),
    _acted(
        "18",
        "On a cross, only the values that describe",
        lambda use: not use.is_cross() or DESCRIPTIVE_EXEC_INSTS.issuperset(use.value.decode("latin1").split()),
    ),
    _acted("114", "Y refuses a short sale"),
    _acted("8020 9622 9732", "Random refills, discretion and attribution; not on a cross", _is_for_one_order),
    _acted("9400", "Only DIRC, for a directed order", lambda use: bool(use.terms.instructions.directed_to)),
    _acted("100", "The venue of a directed order; otherwise only this venue's CompID", _is_our_destination),
    _acted("7928 9303 9479", "On any order but a cross", lambda use: not use.is_cross() or use.value == b"B"),
    _acted(
        "110",
        "Only on an order that is not routable, and is hidden, IOC or FOK",
        lambda use: honoured_minimum(use.terms) > 0 or use.number() <= 10_000,
    ),
    _acted("210 1138", "As 111, on a displayed stock order; not 0, or below 111", _limits_display),
    _acted("126", "Only with 59=6", _is_gtd),
    _acted("432", "Only with 59=6, and on the day of any 126", _is_expire_date, is_echoed=True),
    _acted(
        "336", "Only ALL (or GTH on options) for global hours too, or 1, DAY, RTH, CORE or REGULAR", _is_our_session
    ),
    _acted("22017", "Only R regular hours, or A global hours too", _is(b"R", b"A")),
    _acted(
        "1094",
        "Only 2 midpoint, 4 market or 5 primary",
        lambda use: PEG_PRICE_TYPES.get(use.request.integer(1094)) is use.terms.instructions.peg,
    ),
    _acted("9370", "Only with 59=9", lambda use: use.terms.time_in_force is TimeInForce.AUCTION_OR_CANCEL),
    _acted("9040 9044 9849", "Only on a PRIME cross", _is_prime),
    _acted("810 879 9811-9813", "The stock trade of a contingent cross; elsewhere they only describe"),
    _described("77 376 377 526 529 581-583 660 1028 9324", "Position, compliance and your references", is_echoed=True),
    _described("76 109 439 440 447 448 452 453 523 802 803", "Parties and clearing", is_echoed=True),
    _described(
        "21 23 58 60 66 117 140 203 229 354 355 483 586 659 1029-1035 1080 1081 1091 1133 768-771 5700 7695 7699 7933",
        "Notes, times and where the order came from",
    ),
    _described(
        "12 13 70 75 78-81 427 467 479-481 494 497 513 544 589-591 635 661 736 775 788 898 913-919 9946",
        "Commission, allocation, booking and financing",
    ),
    _described("524 525 538 539 545 756-760 804-807 948-954 1116-1122", "Other parties"),
    _described("232 386 683 957", "Count a group's entries"),
    _described(
        "22 48 106 107 206 207 223-228 231 239 240 255 348-351 454-456 460 470-472 543 667 691 762 864-868 873-876 947 "
        "965-971 996 997 1018 1019 1049-1054 1079 1145-1147 1151 1184-1186 1191-1200 1227 1242 1435 1439 1449-1452 "
        "1457 1458 1478-1496",
        "More about the instrument",
    ),
    _described(
        "241-247 256 305-313 315-318 362-365 435 436 457-459 462 463 542 592-595 711 763 877 878 882-889 941 972-975 "
        "998 1000 1038 1039 1044-1046 1058-1064 1213 1419 1423-1425 1437 1441 1453-1456 1459 1460",
        "The underlying",
    ),
    _described(
        "248-254 257 564 565 596-599 602-607 609 613-622 670-675 739 740 764 942 955 956 999 1001 1212 1224 1366 1367 "
        "1377 1420-1422 1436 1440",
        "More about the legs",
    ),
    _described("15 120 556", "Only USD", _is(b"USD")),
    _described("63 587", "Only 0 regular or 2 next day", _is(b"0", b"2")),
    _described("121 1244 9416", "Only N", _is(b"N")),
    _described("168", "Only a time that has passed", lambda use: use.request.timestamp_ns(168) <= use.now_ns),
    _described("389 835-837 1378", "Only 0", _is_zero),
    _described("563 1084 1089", "Only 1", _is(b"1")),
    _described("423 838 840 1092", "Only 2", _is(b"2")),
    _described("685 687", "Only a leg's ratio, or that times 38", _is_leg_size),
    _described("854", "Only 0 units, or 1 contracts on options", lambda use: _is_zero(use) or not use.is_stock()),
    _described("22303", "Only E", _is(b"E")),
    _not_acted("152 468 469 516", "A size in cash or as a percentage"),
    _not_acted("388 841-844 846", "Discretion as FIX spells it; use 9622"),
    _not_acted("1082 1083 1085-1088", "How a reserve order refills"),
    _not_acted("1096-1099 1100-1114", "Pegs to another instrument, and triggers"),
    _not_acted("847-849 958-960", "Algorithms"),
    _not_acted("625 962 25020", "When the order is in force"),
    _not_acted("1090 6253", "How far the order may sweep"),
    _not_acted("1462 9350 22100", "Where the order is sent"),
    _not_acted("64 192 193 233 234 588 640 688-690 1069", "Special settlement, swaps and stipulations"),
    _not_acted("218 220-222 235 236 662 663 696-699 701 761", "A price as a spread or a yield"),
    _not_acted("566 1017 1190 1379 1381 1383 1384", "Prices and instructions for one leg"),
    _not_acted("22011-22015 22060", "The stock trade of a contingent cross, as Cboe spells it"),
    _not_acted("7692 7700", "Lockouts, and a mass cancel on an F"),
]
ROWS: Final = {tag: row for row in TABLE for tag in row.tags}

# No order's layout has these, so they may stand anywhere in it, as any unknown tag may.
CBOE_NAMES: Final = {
    5700: "LocateBroker",
    6253: "DrillThruProtection",
    7692: "RiskReset",
    7695: "MassCancelID",
    7699: "CustomGroupID",
    7700: "MassCancelInst",
    7933: "RoutingFirmID",
    9350: "RouteDeliveryMethod",
    9416: "ExtendedExecInst",
    9946: "GiveUpFirmID",
    22011: "EquityTradePrice",
    22012: "EquityTradeSize",
    22013: "EquityTradeVenue",
    22014: "EquityBuyClearingFirm",
    22015: "EquitySellClearingFirm",
    22017: "SessionEligibility",
    22060: "EquityTransactTime",
    22100: "FloorDestination",
    22303: "FloorRoutingInst",
    25020: "CmcSessions",
}
