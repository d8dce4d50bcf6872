"""Scripts on the in-process gateway, with reports written as the rows of FIX's order state matrices."""

from openbell.config.file import convert
from openbell.config.scripts import ScriptConfig, StepConfig
from openbell.engine.vocabulary.commands import AddScript, TakeStep


def steps(text):
    """From "accept, fill quantity=40 price=9.99"."""
    split = [step.split() for step in text.split(",") if step]
    return [{"do": words[0]} | dict(map(_value, words[1:])) for words in split]


def _value(word):
    key, value = word.split("=")
    return key, int(value) if value.isdigit() else value


def add(gateway, then="accept", **keys):
    script = {key: steps(value) if isinstance(value, str) else value for key, value in (keys | {"then": then}).items()}
    gateway.submit(AddScript(convert(script, ScriptConfig).stored()))


def take(gateway, text, order_id=None):
    """On the newest scripted order."""
    scripted = gateway.engine.scripted
    order_id = order_id or max([*scripted.active, *scripted.finished])
    gateway.submit(*(TakeStep(order_id, convert(step, StepConfig).stored()) for step in steps(text)))


def advance(gateway, ms):
    gateway.sequencer.advance(gateway.sequencer.now_ns() + ms * 1_000_000)
    gateway.sequencer.commit()


def row(message):
    """ClOrdID,OrigClOrdID ExecType OrdStatus OrderQty CumQty LeavesQty, and LastShares; or a reject's 39 and 102."""
    ids = ",".join(message[tag] for tag in (11, 41) if tag in message)
    if message[35] == "9":
        return f"{ids} refused {message[39]} {message[102]}"
    kind = message[150] + {"1": "/cancel", "2": "/correct", "3": "/status"}.get(message.get(20), "")
    return " ".join([ids, kind, *(message[tag] for tag in (39, 38, 14, 151, 32) if tag in message)])


def rows(client):
    return [row(message) for message in client.rest()]


def request(words, symbol="AAPL"):
    """The MsgType and fields of "D X 100", "F Y X" or "G Y X 120"."""
    msg_type, cl_ord_id, *rest = words.split()
    orig = "" if msg_type in "DH" else f"|41={rest.pop(0)}"
    return msg_type, f"11={cl_ord_id}{orig}|55={symbol}|54=1" + (f"|21=1|38={rest[0]}|40=2|44=10" if rest else "")


def ask(client, words, symbol="AAPL"):
    client.send(*request(words, symbol))
    return rows(client)
