"""Scripts over HTTP, in TOML, on the fixture and from the command line, against a real venue."""

import json

import pytest

from openbell import ApiError
from openbell.config.file import ConfigError
from openbell.config.load import load_config
from tests.gateway.rig import buy
from tests.support.venue import TOKEN

TABLES = {"session": [{"comp_id": name} for name in ("CLIENT1", "HELD", "CLI")]}
EXAMPLE = {
    "when": {"session": "CLIENT1", "tags": {"55": "AAPL"}},
    "times": 1,
    "then": [{"do": "accept"}, {"do": "fill", "quantity": 40, "price": "9.99"}],
    "on_cancel": [{"do": "fill"}, {"do": "refuse"}],
}
TOML = """
[[script]]
when = { session = "CLIENT1", tags = { 55 = "AAPL" } }
times = 1
then = [{ do = "accept" }, { do = "fill", quantity = 40, price = 9.99 }]
on_cancel = [{ do = "fill" }, { do = "refuse" }]
"""


def then(*steps):
    return {"then": [{"do": step} if isinstance(step, str) else step for step in steps]}


BAD = [
    ({}, "then: a script needs steps"),
    ([], "the whole: must be a table"),
    ({"than": []}, "than: unknown key; did you mean then?"),
    (then("accept", "fil"), "then[1].do: 'fil' is not one of"),
    (then({"quantity": 1}), "then[0]: Object missing required field `do`"),
    (then({"do": "fill", "qty": 1}), "then[0].qty: unknown key; did you mean quantity?"),
    (then({"do": "fill", "quantity": 0}), "then[0].quantity: must be from 1"),
    (then({"do": "fill", "quantity": "x"}), "then[0].quantity: must be a whole number"),
    (then({"do": "fill", "price": "1.00001"}), "then[0].price: 1.00001 has more than four decimal places"),
    (then({"do": "fill", "price": "NaN"}), "then[0].price: NaN is not a price"),
    (then({"do": "accept", "price": "1"}), "then[0].price: is not for accept"),
    (then("wait"), "then[0].ms: is required"),
    (then("accept", "bust"), "then[1].do: there is no fill before this"),
    (then("accept", "refuse"), "then[1].do: refuse answers a request"),
    (then("hold", "fill"), "then[1].do: nothing can follow hold"),
    ({"on_cancel": [{"do": "replace"}]}, "on_cancel[0].do: replace is not an answer to a cancel"),
    ({"on_replace": [{"do": "fill", "qantity": 1}]}, "on_replace[0].qantity: unknown key"),
    (then({"do": "fill", "set": {"34": 1}}), "then[0].set: tag 34 belongs to the session"),
    (then({"do": "fill", "set": {"17": "1B"}}), "then[0].set: 1B has the form of a real trade's"),
    (then({"do": "fill", "text": "a\x0110=0"}), "then[0].text: the value of tag 58 must be"),
    (then({"do": "fill", "text": "a", "drop": [58]}), "then[0].drop: this step already changes tag 58"),
    (then(*["fill"] * 101), "then: has more than the limit of 100"),
    (then("fill") | {"times": 0}, "times: must be from 1"),
    (then("fill") | {"when": {"tags": {"Symbol": "A"}}}, "when.tags: 'Symbol' is not a tag's number"),
    (then("fill") | {"when": {"session": "NOBODY"}}, "when.session: 'NOBODY' is not a session"),
]


@pytest.fixture
def venue(shared_venue):
    yield shared_venue
    shared_venue.delete("/api/scripts")


def check_example(venue):
    client = venue.client()
    client.order(buy("A"))
    client.expect("150=1|32=40|31=9.99|151=60")
    client.send("F", "11=B|41=A")
    client.expect("11=A|150=2|32=60|31=10.00|14=100|6=9.996")
    client.expect("35=9|11=B|41=A|39=2|102=0")
    assert venue.get("/api/scripts") == {"scripts": []} and venue.book("AAPL")["bids"] == []
    assert venue.metric("openbell_trades_total") == 0


def test_over_http(venue):
    first, second = venue.post("/api/scripts", **then("reject")), venue.script(EXAMPLE)
    assert second == EXAMPLE | {"id": first["id"] + 1, "taken": 0, "configured": False}
    assert venue.get("/api/scripts") == {"scripts": [first, second]}
    assert [venue.request("DELETE", f"/api/scripts/{first['id']}")[0] for _ in range(2)] == [200, 404]
    check_example(venue)


def test_a_bad_script_is_refused_with_the_place_and_the_cause(venue):
    for body, wanted in [*BAD, (b"{", "the body is not"), (b'{"then": "\xff"}', "the body is")]:
        status, answer = venue.request("POST", "/api/scripts", body)
        assert (status, answer["error"][: len(wanted)]) == (400, wanted)
    assert venue.get("/api/scripts") == {"scripts": []}


def test_in_a_file_too(tmp_path):
    path = tmp_path / "venue.toml"
    for text, wanted in [
        (TOML.replace("40", "0"), r"script\[0\].then\[1\].quantity: must be from 1"),
        (TOML + TOML.replace("CLIENT1", "X"), r"script\[1\].when.session: 'X' is not a session"),
        (TOML.replace('"refuse"', '"replace"'), r"script\[0\].on_cancel\[1\].do: replace is not"),
        (TOML * 1001, "script: there are more than the limit of 1000"),
    ]:
        path.write_text(text)
        with pytest.raises(ConfigError, match=f"venue.toml: {wanted}"):
            load_config(path)


def test_a_test_picks_the_steps(venue):
    client = venue.client("HELD", "FIX.4.4")
    venue.script(when={"session": "HELD"}, then=["hold"])
    client.send("D", buy("H1"))
    assert venue.step("H1", "fill", quantity=30)["status"] == "partly_filled"
    fill = client.expect("150=F|32=30")
    with pytest.raises(ApiError, match="refuse: no cancel or replace request is waiting") as refusal:
        venue.step("H1", "refuse")
    assert refusal.value.status == 409
    client.send("G", buy("H2", 50) + "|41=H1")
    asked = {"request": "replace", "cl_ord_id": "H2", "quantity": 50, "price": "10.00"}
    assert venue.scripted_order("H2")["requests"] == [asked]
    venue.step("H2", "replace", drop=[6])
    client.expect("150=5|151=20|6=")
    assert [venue.request("POST", f"/api/trades/{fill[17]}/bust")[0] for _ in range(2)] == [200, 404]
    client.expect(f"150=H|19={fill[17]}|151=50")
    assert venue.request("POST", "/api/scripts/orders/999", {"do": "fill"})[0] == 404
    assert venue.request("POST", f"/api/scripts/orders/{fill[37]}", {"do": "wait", "ms": 1})[0] == 400


def test_from_the_command_line(venue, run, monkeypatch, tmp_path):
    def script(*args, status=0):
        return run("script", *args, "--config", venue.config_path, status=status).output

    monkeypatch.setenv("OPENBELL_ADMIN_TOKEN", TOKEN)
    path, client = tmp_path / "scripts", venue.client("CLI")
    for text, encoding in [(TOML, "utf-16"), (json.dumps(EXAMPLE), "utf-8-sig")]:
        path.write_text(text, encoding)
        added = json.loads(script("add", path, "--json"))["scripts"][0]
        assert {key: added[key] for key in EXAMPLE} == EXAMPLE
    path.write_text(TOML + TOML.replace("accept", "acept"))
    assert "script[1].then[0].do: 'acept'" in script("add", path, status=2)
    assert script("list").count("fill refuse") == 2 and "removed: 2" in script("remove")
    script("hold", "--session", "CLI", "--tag", "55=MSFT")
    client.send("D", buy("K", symbol="MSFT"))
    assert client.drain() == [] and "pending_new" in script("orders", "--session", "CLI")
    script("step", "K", "fill", "--quantity", 5, "--price", "9.5", "--set", "30=XNYS", "--drop", 6)
    client.expect("32=5|31=9.50|30=XNYS|6=")
    assert "no scripted order has it" in script("step", "NOPE", "fill", status=1)


@pytest.mark.long
def test_toml_and_a_kill_in_the_middle_of_a_wait(make_venue, run):
    venue = make_venue(venue={"clock": "manual"}, script=[EXAMPLE]).start()
    check_example(venue)
    venue.script(then=["accept", {"do": "wait", "ms": 1000}, "fill", "fill"])
    client = venue.client("CLIENT2")
    client.order(buy("W"))
    venue.advance(999)
    venue.kill()
    venue.start()
    assert [script["configured"] for script in venue.get("/api/scripts")["scripts"]] == [False]
    again = venue.connect("CLIENT2", seq=client.seq)
    again.log_on("")
    assert again.drain() == []
    venue.advance(1)
    again.expect("11=W|150=2")
    assert [entry["step"] for entry in venue.logs("step skipped")] == ["fill"]
    assert json.loads(run("report", "trades", venue.data_dir, "--json").stdout) == []
    assert "ScriptOrder" in run("journal", "dump", venue.data_dir).stdout
