"""A gateway with Cboe sessions. Each message that they get is held to the dictionary that `init` writes."""

from functools import cache
from xml.etree import ElementTree

from openbell.engine.vocabulary.commands import Tick
from openbell.engine.vocabulary.terms import SECOND_NS, Feed
from openbell.gateway.codec.export import quickfix_dictionary
from openbell.gateway.dialects.cboe.dictionaries import DICTIONARIES
from openbell.marketdata.decode import pitch
from tests.gateway import rig
from tests.gateway.rig import CALL, PUT, DirectClient, Wire

NOW = "60=20270104-14:30:00"
SERIES = "55=XYZ|167=OPT|200=209801|205=17|201=1|202=100"
CALL_LEG = "654=C|600=XYZ|608=OC|611=20980117|612=100|623=1|624=1|564=O"
PUT_LEG = "654=P|600=XYZ|608=OP|611=20980117|612=100|623=1|624=1|564=C"
LEGS = f"555=2|{CALL_LEG}|{PUT_LEG}"
TABLES = {
    "session": [
        {"comp_id": "ONE", "dialect": "cboe", "firm": "AAAA", "appointments": ["XYZ"]},
        {"comp_id": "SIBLING", "dialect": "cboe", "firm": "AAAA"},
        {"comp_id": "TWO", "dialect": "cboe", "firm": "BBBB", "sub_id": "0001", "executing_firms": ["BBBC"]},
        {"comp_id": "PURGE", "dialect": "cboe", "firm": "AAAA", "purge": True},
        {"comp_id": "OWN"},
        {"comp_id": "DROP", "dialect": "cboe", "drop_copy_of": ["ONE", "OWN"]},
        {"comp_id": "OWNDROP", "drop_copy_of": ["ONE"]},
    ],
    "equity": [{"symbol": "AAPL"}, {"symbol": "MSFT"}, {"symbol": "XYZ"}, {"symbol": "BRK.B"}],
    "option_class": [{"root": "XYZ", "series": [CALL, PUT]}],
}


def changed(base, more):
    """`more` replaces the first of each of its tags, or comes last. An empty value drops the tag."""
    fields = [field.split("=") for field in base.split("|")]
    for tag, value in (field.split("=", 1) for field in more.split("|") if field):
        place = next((field for field in fields if field[0] == tag), None)
        if place:
            place[1] = value
        else:
            fields.insert(0 if tag in ("115", "116") else len(fields), [tag, value])
    return "|".join(f"{tag}={value}" for tag, value in fields if value)


def stock(name, more=""):
    return changed(f"11={name}|{NOW}|55=AAPL|54=1|38=100|40=2|44=10|47=A", more)


def option(name, more=""):
    return changed(f"11={name}|{SERIES}|54=1|38=10|40=2|44=1|47=C|77=O", more)


def spread(name, more="", legs=LEGS):
    return changed(f"11={name}|{NOW}|167=MLEG|55=XYZ|54=1|38=10|40=2|44=2|47=C|{legs}", more)


def cross(name, more="", size=10, instrument=SERIES, contra=None):
    contra = contra or f"78=1|80={size}|11={name}s|47=F|77=O|9946=BBBB"
    sides = f"552=2|54=1|78=1|80={size}|11={name}b|47=C|77=O|9946=AAAA|54=2|{contra}"
    return changed(f"548={name}|549=1|550=1|{sides}|38={size}|44=1|{instrument}", more)


def replace(name, old, more=""):
    return changed(f"11={name}|41={old}|{NOW}|38=100|44=10", more)


@cache
def _written():
    root = ElementTree.fromstring(quickfix_dictionary(DICTIONARIES[b"FIX.4.2"]))
    fields = {field.get("name"): field for field in root.find("fields")}
    values = {int(field.get("number")): [value.get("enum") for value in field] for field in fields.values()}

    def members(node):
        return {
            int(fields[one.get("name")].get("number")): one.get("required") == "Y"
            for one in node.iter()
            if one is not node
        }

    outer = members(root.find("header")) | members(root.find("trailer"))
    return {message.get("msgtype"): outer | members(message) for message in root.find("messages")}, values


class CboeClient(DirectClient):
    standard = False
    sub_ids = ("0001", "TEST")

    def receive(self):
        answer = super().receive()
        if answer is not None and answer[8] == "FIX.4.2":
            layouts, values = _written()
            layout = layouts[answer[35]]
            assert answer[35] == "d" or len(answer) == len(answer.pairs), f"a tag is repeated in {answer}"
            assert {tag for tag, required in layout.items() if required} <= set(answer) <= set(layout), answer
            assert all(value and value in (values[tag] or [value]) for tag, value in answer.pairs), answer
        return answer


class Gateway(rig.Gateway):
    def __init__(self, folder, **tables):
        self.packets = {feed: [] for feed in Feed}
        super().__init__(folder, **TABLES | tables)

    def batch_released(self, packets):
        super().batch_released(packets)
        for feed in Feed:
            self.packets[feed] += packets[feed]

    def pass_time(self, seconds):
        self.clock.set(
            self.clock.now_ns + round(seconds * SECOND_NS), self.clock.monotonic_ns + round(seconds * SECOND_NS)
        )
        self.submit(Tick())

    def on_feed(self, feed=Feed.EQUITIES):
        decode = [pitch.equities, pitch.options, pitch.complex_orders][feed]
        return [record for packet in self.packets[feed] for record in decode(bytes(packet))]

    def connect_cboe(self, sender="ONE", version="FIX.4.2", seq=1):
        return CboeClient(Wire(self), sender, "OPENBELL", version, seq)

    def cboe(self, sender="ONE"):
        client = self.connect_cboe(sender)
        client.log_on("141=Y")
        return client
