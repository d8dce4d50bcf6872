"""Every tag of Cboe's dialect: what becomes of it here, and how sure we are of its meaning.

`checks.py` refuses by these rows, reports echo by them, and the table in docs/cboe.md is written from them. A meaning
is confirmed if Cboe's BOE or PITCH specification, or a dictionary drawn from its FIX specification, gives it.
"""

from dataclasses import dataclass
from enum import Enum

STOCK, OPTION, COMPLEX, CROSS, STRATEGY = "stock", "option", "complex", "cross", "strategy"
CANCEL, REPLACE, PURGE, SESSION, REPORT = "cancel", "replace", "purge", "session", "report"
_OPTIONS = f"{OPTION} {COMPLEX}"
_ORDERS = f"{STOCK} {_OPTIONS}"
_ALL_OPTIONS = f"{_OPTIONS} {CROSS}"
_ALL_ORDERS = f"{_ORDERS} {CROSS}"
_LEGS = f"{COMPLEX} {CROSS} {STRATEGY}"
EACH_LETTER = -1


class Use(Enum):
    HONOURED = "Honoured"
    ECHOED = "Echoed"  # it changes nothing in the market, at Cboe either
    IGNORED = "Ignored"
    NOT_SIMULATED = "Not simulated"
    SENT = "Sent"
    NOT_SENT = "Not sent"


@dataclass(frozen=True)
class Row:
    """`values` are honoured, and `refused` are valid at Cboe and not simulated. With neither, any value will do."""

    tag: int
    on: str  # the kinds of message
    use: Use
    meaning: str
    values: str = ""
    refused: str = ""
    letter: int = 0  # which of a value's letters this row is about, from 1
    longest: int = 64
    inferred: str = ""  # what is not confirmed


_H, _E, _I, _N, _S = Use.HONOURED, Use.ECHOED, Use.IGNORED, Use.NOT_SIMULATED, Use.SENT
_ALL = "all"

# fmt: off
ROWS = [
    Row(50, SESSION, _H, "Required on every message. It must be `sub_id`, if that is set", inferred="its value"),
    Row(57, SESSION, _H, "Required on every message. Answers swap it with 50", "TEST PROD", inferred="its values"),
    Row(98, SESSION, _I, "May be left out of a Logon", inferred=_ALL),
    Row(108, SESSION, _H, "Seconds between heartbeats", inferred="its limits"),
    Row(141, SESSION, _H, "Resets the sequence numbers", inferred=_ALL),
    Row(115, f"{_ALL_ORDERS} {PURGE}", _H, "The executing firm, by default the session's. Reports have it in 128",
        inferred="the swap"),
    Row(116, _ALL_ORDERS, _E, "The clearing account. Reports have it in 129", longest=4, inferred="the swap"),

    Row(1, f"{_ALL_ORDERS} {STRATEGY}", _E, "Up to 16 letters, digits or colons"),
    Row(11, f"{_ALL_ORDERS} {STRATEGY} {CANCEL} {REPLACE}", _H,
        "Up to 20 characters, with no space, comma, semicolon, bar, at sign or double quote. It need only differ from "
        "those of live orders"),
    Row(18, STOCK, _H, "A sweep (f), or a peg: primary, market, midpoint, midpoint unless locked, market maker, "
        "supplemental", "f R P M m Q U", "L d e o c a", EACH_LETTER),
    Row(18, OPTION, _H, "An intermarket sweep", "f", "G 1 r s", EACH_LETTER),
    Row(18, f"{COMPLEX} {CROSS}", _N, "All or none, not held, settlement liquidity and sweeps", "", "f G 1 r s",
        EACH_LETTER),
    Row(21, _ALL_ORDERS, _I, "FIX 4.2 requires it, and Cboe's dictionaries lack it", inferred=_ALL),
    Row(38, _ALL_ORDERS, _H, "At most `max_order_quantity`, and never above 999,999"),
    Row(40, STOCK, _H, "Market, limit, stop, stop limit or pegged", "1 2 3 4 P"),
    Row(40, OPTION, _H, "Market, which acts as IOC, or limit", "1 2", "3 4"),
    Row(40, COMPLEX, _H, "Market, which acts as IOC, or limit", "1 2"),
    Row(40, CROSS, _H, "Limit, the default", "2"),
    Row(44, _ALL_ORDERS, _H, "The limit. A market order with one is refused"),
    Row(47, STOCK, _H, "Agency, principal or riskless. Required", "A P R"),
    Row(47, _ALL_OPTIONS, _H, "Required. An affiliate (L) has a broker-dealer's priority", "C U F B M N J L"),
    Row(54, STOCK, _H, "Buy, sell, sell short or sell short exempt", "1 2 5 6"),
    Row(54, _ALL_OPTIONS, _H, "Buy or sell", "1 2"),
    Row(55, STOCK, _H, "The ticker"),
    Row(55, f"{OPTION} {CROSS}", _H, "A root, with 167, 200, 205, 201 and 202; or alone, the feed's symbol for it",
        inferred="the feed's symbol"),
    Row(55, COMPLEX, _H, "A strategy's symbol, if the legs are not spelled out", inferred="legs with only 564"),
    Row(58, _ORDERS, _I, "Free text", inferred=_ALL),
    Row(59, STOCK, _H, "0, 1, E: from the pre-market to the close. 5, X: to the day's end. 6, T: or until 126. "
        "2, 7: on open, on close. R: regular hours. 3, 4: IOC, FOK", "0 1 2 3 4 5 6 7 E R T X"),
    Row(59, OPTION, _H, "Day, GTC, at the open, IOC, FOK or GTD", "0 1 2 3 4 6", "7"),
    Row(59, COMPLEX, _H, "Day, GTC, IOC or GTD", "0 1 3 6", "2 4 7"),
    Row(60, f"{_ALL_ORDERS} {STRATEGY} {CANCEL} {REPLACE} {PURGE}", _H,
        "Required, except on a single option order, a cross and a cancel"),
    Row(65, f"{STOCK} {PURGE}", _H, "A suffix, which joins the ticker after a dot"),
    Row(77, f"{OPTION} {CROSS}", _E, "Open or close. Required, but capacities M and N may send N or nothing", "O C N"),
    Row(99, STOCK, _H, "The stop price"),
    Row(99, OPTION, _N, "The stop price"),
    Row(100, STOCK, _H, "Where 9400=DIRC sends the order", "A B C F G H I J K L M N P Q T U X Y Z"),
    Row(100, OPTION, _H, "Where 9400=DIRC sends the order", "A D E F G H K M N P S U W X Z g m"),
    Row(109, _ALL_OPTIONS, _E, "The client, whom 9732 can show on the feed", longest=4),
    Row(110, STOCK, _H, "On a hidden or IOC order that is not routable. `min_qty_each` says how it is met"),
    Row(110, OPTION, _N, "The least that an IOC order may trade"),
    Row(111, f"{STOCK} {OPTION}", _H, "The size to show"),
    Row(111, COMPLEX, _N, "The size to show"),
    Row(114, STOCK, _H, "A short sale with Y is refused, since it has no locate", "N Y"),
    Row(126, _ORDERS, _H, "When an order with 59=6 or T expires"),
    Row(167, STOCK, _I, "CS may be sent", inferred=_ALL),
    Row(167, f"{OPTION} {_LEGS}", _H, "OPT for a series, and MLEG for a strategy", "OPT MLEG"),
    Row(200, f"{OPTION} {CROSS}", _H, "The year and month of expiry"),
    Row(201, f"{OPTION} {CROSS}", _H, "Put or call", "0 1"),
    Row(202, f"{OPTION} {CROSS}", _H, "The strike"),
    Row(205, f"{OPTION} {CROSS}", _H, "The day of expiry"),
    Row(211, STOCK, _H, "Added to the peg"),
    Row(423, f"{_ALL_OPTIONS} {STRATEGY}", _H, "A price for each contract", "2", "0 1 3 D"),
    Row(439, STOCK, _H, "The same as 115. Echoed"),
    Row(439, _ALL_OPTIONS, _E, "The CMTA number", longest=5),
    Row(440, _ALL_ORDERS, _E, "The clearing account", longest=4),
    Row(1462, _ALL_OPTIONS, _N, "A preferred market maker"),
    Row(5700, f"{STOCK} {REPLACE}", _E, "The broker that lends the shares", longest=4),
    Row(6253, f"{COMPLEX} {CROSS}", _N, "The order's own drill-through amount. The class's protection applies"),
    Row(7692, STOCK, _H, "Lifts the lockout of the order's symbol, firm or group", "S F C", "", EACH_LETTER),
    Row(7692, _OPTIONS, _H, "Lifts the lockout of the order's root, firm or group", "S F C", "G", EACH_LETTER),
    Row(7699, f"{_ORDERS} {PURGE}", _H, "A group from 1 to 65535. A purge may name up to ten"),
    Row(7928, _ORDERS, _H, "Cancel the newest, the oldest, both or the smallest; decrement; decrement only 151",
        "N O B S D d", "", 1),
    Row(7928, STOCK, _H, "By member or by firm. A third character is a group", "F M", "X", 2),
    Row(7928, _OPTIONS, _H, "By member or by firm. A third character is a group", "F M", "", 2),
    Row(7928, CROSS, _N, "Self-match prevention against an auction's responses"),
    Row(7933, _ALL_OPTIONS, _E, "The routing firm", longest=4),
    Row(8020, f"{STOCK} {OPTION}", _H, "How far a refill may be from 111, at random"),
    Row(8020, COMPLEX, _N, "How far a refill may be from 111"),
    Row(9303, STOCK, _H, "Routable, which is the default; book only; post only", "R B P", "S X K A N", 1),
    Row(9303, STOCK, _H, "Dark venues too, or lit ones only. No away venue here is dark", "D L", "", 2),
    Row(9303, OPTION, _H, "Routable, which is the default; book only; post only", "R B P", "S X", 1),
    Row(9303, OPTION, _H, "Exposed before it is routed, by the class's route timer, or not", "S L", "", 2),
    Row(9303, COMPLEX, _H, "Book only, with legging", "B", "D P", 1),
    Row(9303, COMPLEX, _H, "Exposed in the class's complex auction, or not", "S L", "", 2),
    Row(9324, _ALL_OPTIONS, _E, "Free text for the OCC", longest=16),
    Row(9350, f"{STOCK} {OPTION}", _H, "The best price first", "RTI", "RTF"),
    Row(9370, _OPTIONS, _H, "The auction that the order answers, from the feed", inferred="that it is in base 36"),
    Row(9400, STOCK, _H, "The first three sweep the protected quotes alike. DIRC goes to 100 alone",
        "ROUT ROUX SWPA DIRC", "ROUZ ALLB RDOT TRIM SLIM SLIM+ ROOC ROUC RMPT RMPL"),
    Row(9400, OPTION, _H, "The first two sweep the protected quotes alike. DIRC goes to 100 alone", "SWPA ROUT DIRC"),
    Row(9416, STOCK, _E, "The retail programs", "N", "R P T X"),
    Row(9479, STOCK, _H, "Slide (V and S), unless it crosses, or repeatedly; adjust, or repeatedly; cancel back; hide, "
        "or hide and cancel back", "V S L M P m R I r", "v N"),
    Row(9479, OPTION, _H, "As for stocks, but the default (V) is to adjust, and none hides", "V S L M P m R", "N",
        inferred="C1's default"),
    Row(9622, STOCK, _H, "How far past 44 it will trade, unseen", inferred="that it is in dollars"),
    Row(9732, STOCK, _H, "The feed shows no name, the firm's, or RTAL", "N Y R"),
    Row(9732, OPTION, _H, "The feed shows no name, the firm's, the client's, or both", "N Y C Z"),
    Row(9732, f"{COMPLEX} {CROSS}", _H, "The feed shows no name", "N", "Y C Z"),
    Row(22017, _OPTIONS, _H, "Regular hours, or global hours too", "R A"),
    Row(22100, _OPTIONS, _N, "A workstation on the floor"),
    Row(22303, _OPTIONS, _H, "Electronic only", "E", "D X"),
    Row(25020, STOCK, _N, "The Cboe Market Close"),
    *[Row(tag, _ALL_OPTIONS, _E, "Who sent or entered the order", inferred=_ALL)
      for tag in (9465, 21097, 22021, 22022, 22026, 22028)],
    *[Row(tag, _ALL_OPTIONS, _H, "A flag of the floor's or of FLEX, which must be off", "N", "Y", inferred=_ALL)
      for tag in (21005, 22003, 22005, 22006, 22018)],
    *[Row(tag, f"{_ALL_OPTIONS} {STRATEGY}", _N, "For the floor, FLEX, or a stock leg's own broker", inferred=_ALL)
      for tag in (20012, 21008, 21010, 22002, 22008, 22016, 22024, 22025, 22624)],

    Row(555, _LEGS, _H, "2 to 8 legs. More are not simulated", inferred="the order of a leg's tags"),
    Row(564, _LEGS, _E, "Open or close, as 77 is. A leg's fills have it in 77", "O C N"),
    Row(566, _LEGS, _N, "A leg's own price"),
    Row(600, _LEGS, _H, "A root or a ticker; or alone, the feed's symbol"),
    Row(608, _LEGS, _H, "A call, a put or the stock", "OC OP E"),
    Row(611, _LEGS, _H, "The day of expiry"),
    Row(612, _LEGS, _H, "The strike"),
    Row(623, _LEGS, _H, "The ratio. A stock leg's is in shares"),
    Row(624, _LEGS, _H, "Buy or sell. A stock leg may sell short", "1 2 5 6"),
    Row(654, _LEGS, _E, "The leg's name, on its fills"),

    Row(78, CROSS, _H, "A side's allocations, each an order", inferred="the order of an allocation's tags"),
    Row(80, CROSS, _H, "An allocation's size. Each side's add up to 38"),
    Row(548, CROSS, _H, "The cross's name, within the limits of 11"),
    Row(549, CROSS, _H, "AIM, which runs as a PRIME auction with one contra order, or QCC", "1 2", "3"),
    Row(550, CROSS, _H, "The agency side", "1 2"),
    Row(552, CROSS, _H, "One buying side and one selling side"),
    Row(9040, CROSS, _H, "Auto-match: off, at any price (1 and 3), or to 9044. The starting price is never adjusted",
        "0 1 2 3"),
    Row(9044, CROSS, _H, "The limit of auto-match"),
    Row(9849, CROSS, _H, "Last priority, which is not simulated in a complex cross", "0 1"),
    Row(9946, CROSS, _E, "The firm to give up to", longest=4),
    *[Row(tag, CROSS, _E, "A QCC's stock trade") for tag in (22011, 22012, 22013, 22014, 22015, 22060)],

    Row(37, f"{CANCEL} {REPLACE}", _H, "Names the order, in place of 41 or beside it"),
    Row(41, f"{CANCEL} {REPLACE}", _H, "Names the order"),
    *[Row(tag, REPLACE, _H, "May change. Other terms are disregarded") for tag in (38, 40, 44, 54, 99, 111)],
    Row(9619, REPLACE, _H, "Cancels the order if the replace is refused", "N Y"),
    Row(55, PURGE, _H, "Only the stock and the options of this name"),
    Row(7695, PURGE, _H, "Names the request in its summary or its refusal", longest=20),
    Row(7698, PURGE, _H, "How many 7699 follow"),
    Row(7700, PURGE, _H, "Every firm, or the one in 115", "A F", "", 1),
    Row(7700, PURGE, _H, "A cancel for each order, one summary, or both", "M S B", "", 2),
    Row(7700, PURGE, _H, "No lockout, or a lockout until 7692", "N L", "", 3),
    Row(7700, PURGE, _H, "Everything, or only simple or only complex option orders", "B S C", "", 4),
    Row(7700, PURGE, _H, "Cancel GTC and GTD orders, or keep them", "C P", "", 5),
    Row(7933, PURGE, _N, "Only this routing firm's orders"),
    Row(25017, PURGE, _N, "Only this matching unit's orders", inferred=_ALL),

    Row(17, REPORT, _S, "On a fill, the feed's execution ID in 9 characters of base 36. A routed fill's starts with R, "
        "a stock auction's with C, a stock leg's with L, and any other report's with E",
        inferred="its spelling on an order port"),
    Row(20, REPORT, _S, "0; on UCC, 1 for a bust and 2 for a correction; on a purge's summary, 3",
        inferred="the summary's value"),
    Row(37, REPORT, _S, "The order's first ID on the feed, in 12 characters of base 36", inferred="its spelling"),
    Row(39, REPORT, _S, "An order that expires is cancelled", "0 1 2 4 5 6 8 A E", inferred="1, E and expiry"),
    Row(42, REPORT, _S, "On UCC, when the trade was"),
    Row(58, REPORT, _S, "A reason letter, a colon, and our own explanation", inferred="the colon"),
    Row(102, REPORT, _S, "Why a cancel or a replace was refused", "0 1 2 3", inferred="1"),
    Row(103, REPORT, _S, "Why an order was refused", "0 1 2 3 5 6", inferred="1, 3 and 6"),
    Row(150, REPORT, _S, "M is a purge's summary. P, the notice of a purge, is not sent", "0 1 2 4 5 6 8 D E M",
        inferred="1, 5 and E"),
    Row(198, REPORT, _S, "A refill's new ID on the feed, or the other order of a self-match"),
    Row(323, REPORT, _S, "A strategy is listed as sent, listed with its legs rearranged, or refused", "1 2 5",
        inferred="2 and 5"),
    Row(337, REPORT, _S, "On an option fill, the other side's firm"),
    Row(375, REPORT, _S, "The away venue; BATS for a stock here; for an option here, the other side's 439 or firm",
        inferred="the firm in place of an OCC number"),
    Row(378, REPORT, _S, "3 a stock order re-priced, 4 a refill or a change of state, 5 a decrement, 6 an option order "
        "re-priced. Not for a peg's moves, or on entry", "3 4 5 6", inferred="4 for a refill or a reroute"),
    Row(382, REPORT, _S, "1, ahead of 375"),
    *[Row(tag, REPORT, Use.NOT_SENT, "Today's part of an order that was carried over") for tag in (424, 425, 426)],
    Row(442, REPORT, _S, "An option fill is of a single order, a leg or a package", "1 2 3"),
    Row(527, REPORT, _S, "On the fills of a package and its legs, the package's 17"),
    Row(6655, REPORT, _S, "On an option's correction, the new size"),
    Row(7694, REPORT, _S, "On an option fill, the other side's capacity"),
    Row(7696, REPORT, _S, "How many orders a purge cancelled"),
    Row(7697, REPORT, _S, "On a purge's summary, Y if it locked out", inferred=_ALL),
    Row(8641, REPORT, _S, "How many strategies the class has", inferred=_ALL),
    Row(9620, REPORT, _S, "On a correction, the new price"),
    Row(9621, REPORT, Use.NOT_SENT, "The access fee. Nothing is charged here"),
    Row(9688, REPORT, _S, "On a drop copy, the session", inferred=_ALL),
    Row(9689, REPORT, _S, "On a drop copy, the session's 50", inferred=_ALL),
    Row(9690, REPORT, _S, "The price at which the order ranks"),
    Row(9691, REPORT, _S, "The price at which it shows, or would if it were not hidden"),
    Row(9730, REPORT, _S, "Added, removed, routed or auction. Then perhaps H hidden, I hidden and improved, "
        "V improved, m midpoint, b AIM or q QCC", "A R X C", inferred="the second letter"),
    Row(9882, REPORT, _S, "BZX's code for a Tape C stock or a penny class", inferred="which code a fill gets"),
    Row(21053, REPORT, _S, "The root, if 55 is the feed's symbol", inferred=_ALL),
]
# fmt: on

ROWS_ON: dict[str, dict[int, list[Row]]] = {}
for _row in ROWS:
    for _kind in _row.on.split():
        ROWS_ON.setdefault(_kind, {}).setdefault(_row.tag, []).append(_row)
