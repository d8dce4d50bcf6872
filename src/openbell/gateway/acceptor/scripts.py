"""The FIX side of scripts: which script takes an order, and the tags that its steps change."""

from openbell.config.ztest import built_in_scripts
from openbell.engine.core import Engine
from openbell.engine.vocabulary.commands import Command, NewOrder, ScriptOrder
from openbell.engine.vocabulary.events import Outcome, ScriptedReport
from openbell.engine.vocabulary.prices import format_price
from openbell.engine.vocabulary.terms import TEST_SYMBOL
from openbell.gateway.codec.message import Message

# The standard header of any version, but for the hops.
_HEADER_TAGS = frozenset(
    b"35 34 49 56 52 1128 1129 1156 115 128 90 91 50 142 57 143 116 144 129 145 43 97 122 212 213 347 369 370".split()
)


def offer_to_scripts(engine: Engine, terms: NewOrder, message: Message, is_bystander: bool) -> Command:
    """The order as it is, if no script takes it."""
    scripts = engine.scripted.scripts.waiting
    fields = {(str(message.tags[at]), message.value_at(at)) for at in range(message.count)} if scripts else set()
    names = (message.text(49),) if is_bystander else (message.text(49), "")
    for script in scripts.values():
        if script.session in names and all((tag, text.encode()) in fields for tag, text in script.fields.items()):
            return ScriptOrder(terms, script.id, {})
    if terms.symbol == TEST_SYMBOL and TEST_SYMBOL not in engine.markets:
        return ScriptOrder(terms, 0, built_in_scripts()[terms.quantity % 100])
    return terms


def exec_id(number: int) -> str:
    """Unlike any trade's, so that nothing that reads trades from the journal takes it for one."""
    return f"Z{number}"


def edited_report(report: ScriptedReport, message: bytes) -> bytes:
    edits = {"17": exec_id(report.number)}
    if report.outcome is Outcome.CORRECTED and message.startswith(b"35=UCC\x01"):  # the new terms are 6655 and 9620
        edits |= {"32": str(report.earlier_quantity), "31": format_price(report.earlier_price)}
    if report.refers_to:
        edits["19"] = exec_id(report.refers_to)
    if report.is_repeat:
        edits["97"] = "Y"
    return edited(edits | report.edits, message)


def edited(edits: dict[str, str], message: bytes) -> bytes:
    """`message` runs from its MsgType to the end of its body. An empty value drops a tag."""
    fields = [field.partition(b"=")[::2] for field in message.split(b"\x01")[:-1]]
    for name, text in edits.items():
        tag, value, tags = name.encode(), text.encode(), [field[0] for field in fields]
        if not value:
            fields = [field for field in fields if field[0] != tag]
        elif tag in tags:
            fields[tags.index(tag)] = tag, value
        else:
            fields.insert(sum(one in _HEADER_TAGS for one in tags) if tag in _HEADER_TAGS else len(tags), (tag, value))
    return b"".join(b"%s=%s\x01" % field for field in fields)
