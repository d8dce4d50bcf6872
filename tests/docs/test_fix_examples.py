"""Every FIX example in the docs is played against a venue.

An example is a `fix` block. A line that starts with `->` is sent, and one with `<-` must be the next to come back, with
those fields in that order; `...` stands for any text. A CompID before the arrow names a session other than CLIENT1, and
an indented line continues the one above. A session is logged on with FIX 4.4, unless the example sends the Logon.
A page's examples share a venue, and are played in order.
"""

import re

import pytest

from tests.docs.runner import ROOT
from tests.engine.complex.test_fix import EXAMPLES as COMPLEX_EXAMPLES

PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8") for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
}
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.M | re.S)
FIELDS = re.compile(r"\b\d+=[^|\s]+ ?\\?[|^\x01]A? ?\d+=")
REQUEST = re.compile(r"\b35=[A-Za-z]+\\?\|")
FAULT_PATTERN = re.compile(r"--when-(in|out) '[^']*'")  # fields to wait for, and not a message
STEP = re.compile(r"(?:(\w+) +)?(->|<-) (.*)")
TABLES = {
    "venue": {"clock": "manual", "start_time": "2027-01-04T09:30:00-05:00"},
    "session": [
        *[{"comp_id": f"CLIENT{number}", "appointments": ["XYZ"]} for number in (1, 2, 3)],
        {"comp_id": "MAKER", "quote_risk": {"contracts": 100}},
    ],
    "equity": [{"symbol": symbol} for symbol in ("AAPL", "MSFT", "XYZ")],
    "option_class": [
        {"root": "XYZ", "series": [f"XYZ270115{kind}00{strike}000" for kind in "CP" for strike in (100, 105)]}
    ],
}


def examples(page):
    return [block for language, block in FENCE.findall(PAGES[page]) if language == "fix"]


def unplayed(page, text):
    """FIX that is outside a `fix` block. Other tests execute the Python of the README, python.md and replay.md."""
    run = {"fix", "python"} if page in ("docs/python.md", "docs/replay.md", "README.md") else {"fix"}
    text = FAULT_PATTERN.sub("", text)
    blocks = [block for language, block in FENCE.findall(text) if language not in run and FIELDS.search(block)]
    return blocks + [line for line in FENCE.sub("", text).splitlines() if REQUEST.search(line)]


def check(message, wanted):
    pairs = iter(message.pairs)
    for field in wanted.split("|"):
        tag, _, value = field.partition("=")
        pattern = ".*".join(map(re.escape, value.split("...")))
        assert any(str(found) == tag and re.fullmatch(pattern, text) for found, text in pairs), f"{field} in {message}"


def play(venue, clients, example):
    for line in re.sub(r"\n +", "", example).splitlines():
        step = STEP.fullmatch(line)
        assert step, f"this line is neither sent nor received: {line}"
        name, arrow, fields = step[1] or "CLIENT1", step[2], step[3]
        request = re.fullmatch(r"(?:8=([^|]+)\|)?35=(\w+)\|?(.*)", fields)
        if arrow == "->" and request[2] == "A":
            if name in clients:
                clients[name].log_out()
            clients[name] = venue.connect(name, request[1] or "FIX.4.4")
        elif name not in clients:
            clients[name] = venue.client(name, "FIX.4.4")
        if arrow == "->":
            clients[name].send(request[2], request[3])
        else:
            check(clients[name].expect(""), fields)
    for client in clients.values():
        assert [message for message in client.drain() if message[35] in "3j"] == []


@pytest.mark.parametrize("page", sorted(page for page in PAGES if examples(page)))
def test_a_pages_examples(make_venue, page):
    if page == "docs/complex.md":  # they need a market in their legs, which that module sets up
        assert examples(page) == COMPLEX_EXAMPLES
        return
    venue, clients = make_venue(**TABLES).start(), {}
    for example in examples(page):
        play(venue, clients, example)


def test_no_example_goes_unplayed():
    assert {page: found for page, text in PAGES.items() if (found := unplayed(page, text))} == {}


@pytest.mark.parametrize(
    "text", ["```\n-> 35=D|11=A\n```", "```text\n11=A|55=AAPL\n```", "Send `35=D|11=A`.", "| `35=D\\|11=A` |"]
)
def test_an_example_in_another_form_is_found(text):
    assert unplayed("docs/new.md", text)
