"""What a mass quote, a scripted order or a custom tag says is acted on, named or counted."""

import pytest
from structlog.testing import capture_logs

from openbell.gateway.acceptor.ignored import MAX_UNKNOWN_TAGS
from tests.gateway.rig import CALL, FIXT_VERSIONS, PUT, buy, quote

LATER = "20980101-00:00:00"


def live_quotes(gateway, session="CLIENT1"):
    return gateway.engine.orders.owners[session].quotes


def test_a_mass_quote_names_what_is_not_acted_on(gateway):
    client = gateway.client("CLIENT1", "FIX.4.4")
    plain = quote("1", "9").replace("301=2", "301=1")
    client.ask("i", f"537=1|{plain}|336=ALL")
    said = "537=0|" + plain.replace("|295=", f"|367={LATER}|295=") + f"|62={LATER}"
    named = "not acted on here: QuoteType(537), QuoteSetValidUntilTime(367), ValidUntilTime(62)"
    client.ask("i", said, f"297=0|58={named}")
    partly = said.replace("295=1", "295=2") + f"|299=F|55={PUT}|132=5|133=5|134=1|135=1"
    assert client.ask("i", partly, "297=0")[0][58].startswith(f"{named}; 1 refused")
    assert gateway.sequencer.handler.ignored.counts == {("not_acted_on", tag): 2 for tag in (62, 367, 537)}
    assert gateway.client("STRICT", "FIX.4.4").ask("i", said, "297=5")[0][58].startswith(named)
    assert not live_quotes(gateway, "STRICT")


def test_default_sizes_serve_entries_that_have_none(client, other):
    client.ask("i", f"117=Q|293=5|294=6|296=1|302=1|311=XYZ|295=1|299=E|55={CALL}|132=1|133=2|135=3", "297=0")
    other.ask("D", buy("B", 9, "2", CALL) + "|47=F|59=3", "150=0", "32=3", "150=4")
    other.ask("D", buy("S", 9, "1", CALL, 2) + "|47=F", "150=0", "32=5")


@pytest.mark.parametrize("said", ["47=M", "528=M", "204=4", "528=G"])
def test_a_refused_mass_quote_names_the_capacity_tag_that_was_sent(other, said):
    assert f"({said.partition('=')[0]}): " in other.ask("i", f"{said}|{quote('1', '9')}", "297=5|300=9")[0][58]


@pytest.mark.parametrize("version", FIXT_VERSIONS)
def test_a_quote_cancel_of_a_kind_that_fix_5_added_pulls_nothing(gateway, client):
    client.ask("i", quote("1", "9"), "297=0")
    assert client.ask("Z", "117=OTHER|298=5", "297=5")[0][58].startswith("QuoteCancelType(298) must be")
    assert live_quotes(gateway)


@pytest.mark.parametrize("session", ["CLIENT1", "STRICT"])
def test_an_unknown_custom_tag_is_counted_and_gets_no_text(gateway, session):
    client = gateway.client(session)
    with capture_logs() as logs:
        assert 58 not in client.order(buy("A") + "|5555=x|9303=B|30000=y")
    assert [(line["event"], line["why"]) for line in logs] == [("tags ignored", "unknown here: 5555, 30000")]
    assert gateway.sequencer.handler.ignored.counts == {("unknown", 5555): 1, ("unknown", 30000): 1}
    client.order(buy("B") + "".join(f"|{tag}=x" for tag in range(40_000, 40_500)))
    assert (
        len(gateway.sequencer.handler.ignored.counts)
        == len(gateway.sequencer.handler.ignored.of(session)["tags"])
        == MAX_UNKNOWN_TAGS + 1
    )


def test_a_scripted_order_names_what_is_not_acted_on(client):
    client.send("D", buy("A", symbol="ZTEST") + "|100=XNYS")
    assert [answer.get(58) for answer in client.rest()] == ["not acted on here: ExDestination(100)", None]
