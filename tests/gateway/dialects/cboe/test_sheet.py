"""Each field and value is honoured, or refused as not simulated. None is dropped, and none gets a session Reject."""

import re
from enum import Enum

import pytest

from openbell.engine.vocabulary.commands import ListEquity, SetPhase, SetRoute, SetStockHours
from openbell.engine.vocabulary.terms import Phase, TradingState
from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES, VERSION
from openbell.gateway.dialects.cboe.tags import ROWS, ROWS_ON
from tests.gateway.dialects.cboe import table
from tests.gateway.dialects.cboe.rig import NOW, Gateway, changed, cross, option, spread, stock
from tests.gateway.dialects.cboe.sheet import cases

FACT_SHEET = table.PAGE.parents[2] / "shared" / "cboe-fix.md"
ROUTE = {"connect": "127.0.0.1:1", "target_comp_id": "AWAY"}  # the rig never dials
AWAY = [{"name": "ARCA", "route": ROUTE}, {"name": "EAST", "sip_id": "Q", "opra_id": "X", "route": ROUTE}]
REQUESTS = {
    "stock": ("D", stock),
    "option": ("D", option),
    "queuing": ("D", option),
    "complex": ("AB", spread),
    "cross": ("s", cross),
    "qcc": ("s", lambda name, more: cross(name, f"549=2|{more}", 1000)),
    "purge": ("F", lambda name, more: changed(f"{NOW}|7700=AB|7695={name}", more)),
}


def term(command, name):
    order = command.orders[0] if hasattr(command, "orders") else command
    holder = next(one for one in (command, order, getattr(order, "instructions", None)) if hasattr(one, name))
    value = getattr(holder, name)
    return value.name if isinstance(value, Enum) else str(value).replace(" ", "")


def outcome(gateway, client, kind, tag, value, result, more):
    """In the sheet's own words, if it is what the sheet expects."""
    msg_type, make = REQUESTS[kind]
    client.send(msg_type, make(f"N{client.seq}", f"{tag}={value}|{more}"))
    answers = client.rest()
    if answers and answers[0].get(150) not in ("0", "M"):
        text = answers[0].check("35=8|150=8|39=8")[58]
        return "no" if f"({tag}): " in text and "is valid at Cboe, and not simulated" in text else text[:2]
    assert not answers or "not acted on" not in answers[0].get(58, ""), answers
    if result == "echo":
        return "echo" if answers[0].get(tag) == value else repr(answers[0])
    name, is_term, _ = result.partition("=")
    command = gateway.acceptor._clients.by_name[client.sender].dialect.read(client.sender, gateway.pool.message)
    return f"{name}={term(command, name)}" if is_term else "taken"


@pytest.mark.parametrize("kind", REQUESTS)
def test_the_whole_sheet(tmp_path, kind):
    gateway = Gateway(tmp_path, away=AWAY)
    gateway.submit(SetRoute("ARCA", 1, True), SetRoute("EAST", 2, True))
    gateway.submit(SetStockHours(extended=True), ListEquity("CALLED", TradingState.QUEUING, auctions=True))
    if kind == "queuing":
        gateway.submit(SetPhase("XYZ", Phase.CLOSED), SetPhase("XYZ", Phase.QUEUING))
    client, wrong = gateway.cboe("PURGE" if kind == "purge" else "ONE"), []
    for case in cases():
        if case[0] == kind:
            if (found := outcome(gateway, client, *case)) != case[3]:
                wrong.append((*case, found))
            gateway.pass_time(0.2)  # the end of any auction
            client.send("F", f"{NOW}|7700=A")
            client.rest()
    gateway.journal.close()
    assert wrong == []


@pytest.mark.parametrize("msg_type", ["U01", "U02", "U03"])
def test_a_floor_trade_is_not_simulated(gateway, msg_type):
    (answer,) = gateway.cboe().ask(msg_type, f"11=A|55=XYZ|200=209801|205=17|201=1|202=100|54=1|{NOW}", "35=8|150=8")
    assert "valid at Cboe, and not simulated" in answer[58]


@pytest.mark.parametrize("msg_type", ["H", "q", "i", "Z", "V", "x", "AC"])
def test_a_message_that_cboe_lacks_is_turned_away(gateway, msg_type):
    gateway.cboe().ask(msg_type, "11=A", f"35=j|372={msg_type}|380=3")


def test_a_tag_that_cboe_lacks_is_named(gateway):
    (answer,) = gateway.cboe().ask("D", stock("A", "21=1|210=50|12345=X"), "150=0")
    assert answer[58].endswith("on this stock order: MaxShow(210), tag 12345")


def test_the_dictionary_and_the_table_agree():
    dictionary = DICTIONARIES[VERSION]
    assert [row.tag for row in ROWS if not dictionary.name_of(row.tag)] == []
    for msg_type, kinds in {b"D": "stock option", b"AB": "complex", b"s": "cross", b"As": "cross"}.items():
        known = {tag for kind in kinds.split() for tag in ROWS_ON[kind]}
        assert dictionary.layouts[msg_type].published.all_tags() - known == set(), msg_type


def test_the_table_in_the_docs_is_not_stale():
    assert table.PAGE.read_text("utf-8") == table.page(), "run: python -m tests.gateway.dialects.cboe.table"


def _rows_under(heading):
    section = FACT_SHEET.read_text("utf-8").split(f"\n## {heading}")[1].split("\n## ")[0]
    return [line.split(" | ")[:2] for line in section.splitlines() if line.startswith("| ")][2:]


needs_fact_sheet = pytest.mark.skipif(not FACT_SHEET.exists(), reason="the fact sheet is not beside the checkout")


@needs_fact_sheet
def test_every_tag_in_the_fact_sheet_has_a_row():
    firsts = [first for name in ("Session", "Stock", "Option", "Reports") for first, _ in _rows_under(name)]
    tags = {int(tag) for first in firsts for tag in re.findall(r"\d+", first)}
    assert len(tags) > 70 and tags - {row.tag for row in ROWS} == set()


@needs_fact_sheet
@pytest.mark.parametrize(("heading", "kinds"), [("Stock", "stock"), ("Option", "option queuing complex cross qcc")])
def test_every_value_in_the_fact_sheet_is_walked(heading, kinds):
    walked = {}
    for kind, tag, value, _, _ in cases():
        if kind in kinds.split():
            walked.setdefault(tag, set()).update([value, *value])
    count = 0
    for first, meaning in _rows_under(heading):
        tags = [int(tag) for tag in re.findall(r"\d+", first)]
        assert set(tags) <= set(walked), first
        values = set(re.findall(r"(?:^|[;,:.] )\**([A-Za-z0-9]|[A-Z]{3,4}\+?)(?=[ ,;]|$)", meaning))
        values -= {"A"} if meaning.startswith(("A risk", "A QCC")) else set()  # the article
        values -= {"BOE", "CMTA", "OCC"}
        assert not tags or values <= set().union(*[walked[tag] for tag in tags]), (first, values)
        count += len(values) * bool(tags)
    assert count > 60
