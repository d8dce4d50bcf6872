"""The console in a real browser, against a real venue."""

import os
import shutil

import pytest

from tests.support.venue import TOKEN, wait_until
from tests.web.scene import HIGH_CALL, PUT, TABLES, order, start_auction, trade

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=20_000)

BROWSER = os.environ.get("OPENBELL_TEST_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--no-proxy-server"]
MARKUP = "<img src=x><b>A</b>"

pytestmark = pytest.mark.skipif(not BROWSER, reason="Chromium is not installed")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=FLAGS)


@pytest.fixture
def venue(make_venue):
    return make_venue(**TABLES).start()


@pytest.fixture
def page(browser, venue):
    """Fails the test if a script throws, the page breaks its own policy, or it asks anything of another host."""
    home, problems = f"http://127.0.0.1:{venue.http_port}/", []
    page = browser.new_page(base_url=home, viewport={"width": 1440, "height": 800})
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: "Failed to load" in line.text or problems.append(line.text))
    page.on("request", lambda request: request.url.startswith(home) or problems.append(request.url))
    yield page
    page.close()
    assert not problems


def act(page, title, button, **fields):
    """Fills in one of the operator's forms, and returns where the answer appears."""
    form = page.get_by_role("form", name=title, exact=True)
    for name, value in fields.items():
        form.locator(f"[name={name}]").fill(value)
    form.get_by_role("button", name=button, exact=True).click()
    return form.locator("output")


def visit(page, tab):
    page.locator("#tabs").get_by_role("link", name=tab).click()


def test_signing_in_and_losing_the_venue(page, venue):
    assert "default-src 'none'" in page.goto("/").headers["content-security-policy"]
    expect(page.locator("#sign-in")).to_contain_text("admin-token")
    for token, shown in (("wrong", "#sign-in-error"), (TOKEN, ".headline h1")):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator(shown)).to_contain_text("AAPL" if token == TOKEN else "did not accept")
    venue.kill()
    expect(page.locator("#trouble")).to_contain_text("not answering")
    venue.start()
    expect(page.locator("#trouble")).to_be_hidden()


def test_a_session_and_a_symbol_are_added_by_their_forms(page, venue):
    page.goto(f"/#token={TOKEN}")
    visit(page, "Operate")
    expect(act(page, "New session", "Add", comp_id="DESK9")).to_contain_text("Done")
    expect(act(page, "New session", "Add", comp_id="DESK9")).to_contain_text("already")
    expect(act(page, "New session", "Add", comp_id="DESK10", firm="AAAA")).to_contain_text("Done")
    expect(act(page, "New symbol", "List", listing="IBM")).to_have_text("Done: listed IBM")
    expect(act(page, "New symbol", "List", listing="IBM")).to_have_text("Done: listed nothing new")
    expect(act(page, "New symbol", "List", listing=MARKUP)).to_contain_text("<B>A</B>")
    venue.client("DESK9").order("11=A|55=IBM|54=1|38=100|40=2|44=200|5555=x")
    visit(page, "Sessions")
    page.get_by_role("link", name="DESK9").click()
    expect(page.locator(".refusals")).to_contain_text("unknown here: 5555")
    expect(page.get_by_role("row").filter(has_text="DESK10")).to_contain_text("AAAA")


def test_a_trade_appears_and_a_halt_works(page, venue):
    page.goto(f"/#token={TOKEN}")
    expect(page.locator(".trades")).to_contain_text("No trades")
    assert TOKEN not in page.url
    client = venue.client()
    trade(client, "T", 300, "10.05")
    client.order(order("B", 1, 1200, "10.01"))
    expect(page.locator(".trades tbody td")).to_have_text(["09:30:00.000", "10.05", "300", "1"])
    expect(page.locator(".chart .last")).to_have_text("10.05")
    expect(page.locator(".ladder tr", has_text="10.01")).to_contain_text("1,200")

    page.locator(".headline").get_by_role("link", name="Operate").click()
    expect(page.locator("[name=symbol]").first).to_have_value("AAPL")
    expect(act(page, "Trading state", "Halt")).to_have_text("Done: symbol AAPL, state halted")
    assert venue.book()["state"] == "halted"
    expect(act(page, "Trading state", "Halt", symbol="NOPE")).to_contain_text("'NOPE' is not listed")
    visit(page, "market")
    expect(page.locator(".headline .badge")).to_have_text("halted")


def test_a_session_shows_its_messages_as_text_and_why_it_was_refused(page, venue):
    client = venue.client()
    client.order(order(MARKUP, 1, 100, "10.00"))
    client.send("D", order("R", 1, 100, "10.00", "<i>NO</i>"))
    refusal = client.expect("150=8")[58]
    stranger = venue.connect("NOBODY")
    stranger.send("A", "98=0|108=30")
    page.goto(f"/#view=sessions&token={TOKEN}")
    expect(page.locator(".refusal", has_text="refused order")).to_contain_text(refusal)
    expect(page.locator(".refusal", has_text="unknown client")).to_contain_text("NOBODY")
    expect(page.locator(".list tr.chosen td")).to_contain_text(["CLIENT1", "logged on", "FIX.4.2", "4", "4"])
    page.locator(".messages tr", has_text="NewOrderSingle").filter(has_text=MARKUP).click()
    expect(page.locator(".fields tr", has_text="ClOrdID").locator("td")).to_have_text(["11", "ClOrdID", MARKUP])
    expect(page.locator(".fields tr", has_text="Side")).to_contain_text("1 buy")
    assert page.locator("main img, main i, td b").count() == 0
    client.order("11=IGNORED|55=AAPL|54=1|38=1|40=2|44=1|59=3|100=XNYS")
    expect(page.locator(".refusal", has_text="ignored tags")).to_contain_text("ExDestination(100)")


def test_the_options_views_and_the_feeds(page, venue):
    client = venue.client()
    for state in ("halted", "open"):
        venue.post(f"/api/symbols/{PUT}/state", state=state)
    client.send("AB", f"11=S|54=1|38=5|40=2|44=-0.50|47=F|555=2|600={HIGH_CALL}|623=1|624=1|600={PUT}|623=2|624=2")
    client.expect("150=0")
    start_auction(client)
    venue.post("/api/clock", advance_ms=50)
    venue.post("/api/venues/WEST/self-help", active=True)
    page.goto(f"/#token={TOKEN}")
    for tab, part, text in [
        ("options", ".queuing", "there is no offer from an appointed market maker"),
        ("auctions", ".recent", "running"),
        ("auctions", ".strategies", "+1 XYZ 2027-01-15 105 C"),
        ("quoting", ".members", "below the requirement"),
        ("feeds", ".venues", "declared"),
    ]:
        visit(page, tab)
        expect(page.locator(part)).to_contain_text(text)


def test_every_other_action_reaches_the_venue(page, venue):
    client = venue.client()
    trade_id = trade(client, "T", 100, "10.00")
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(f"/#view=operate&session=CLIENT1&symbol=AAPL&venue=X&token={TOKEN}")
    for title, button, fields in [
        ("Maximum composite width", "Set width", {"root": "XYZ", "width": "2.50"}),
        ("Clock", "Advance", {"ms": "1500"}),
        ("Away quote", "Set quote", {"bid": "9.90", "bid_size": "100"}),
        ("Rule 201", "Restrict", {}),
        ("Price bands", "Set bands", {"upper": "11"}),
        ("Away venue", "Declare self-help", {"venue": "Y"}),
        ("Bust a trade", "Bust", {"trade": trade_id}),
        ("Kill switch", "Kill", {"firm": "CLIENT2"}),
        ("Session faults", "Disconnect", {}),
        ("Sequence numbers", "Reset", {}),
    ]:
        expect(act(page, title, button, **fields)).to_contain_text("Done")
    book = venue.book()
    assert (book["nbbo"]["bid"], book["short_sale_restricted"], book["price_bands"]["upper"]) == ("9.90", True, "11.00")
    assert venue.get("/api/clock")["time"] == "2027-01-04T14:30:01.500000+00:00"
    assert venue.get("/api/venues")["self_help"] == ["Y"]
    assert venue.get("/api/trades?symbol=AAPL")["trades"][0]["busted"]
    first, second, _ = venue.get("/api/sessions")["sessions"]
    assert not first["logged_on"] and second["kill_switch"]


def test_feed_faults_are_set_shown_and_cleared(page, venue):
    page.goto(f"/#view=operate&token={TOKEN}")
    for button, fields in [("Drop", {"count": "3"}), ("Delay", {"count": "", "rate": "0.25", "seed": "7", "ms": "50"})]:
        with page.expect_response("**/faults"):
            expect(act(page, "Feed faults", button, **fields)).to_contain_text("Done")
    expect(act(page, "Feed faults", "Refuse spin")).to_contain_text("set feed.spin_listen")
    assert venue.get("/api/feeds/equities/faults")["faults"] == [
        {"line": "a", "fault": "drop", "count": 3},
        {"line": "a", "fault": "delay", "rate": 0.25, "seed": 7, "ms": 50},
    ]
    visit(page, "Feeds")
    expect(page.locator(".faults tbody tr")).to_contain_text(["drop3", "0.25750"])
    visit(page, "Operate")
    expect(act(page, "Feed faults", "Clear")).to_contain_text("Done")
    assert venue.get("/api/feeds/equities/faults")["faults"] == []


def test_nothing_more_is_asked_while_an_answer_is_awaited(page):
    held = []
    page.route("**/api/**", lambda route: held.append(route))
    page.clock.install()
    page.goto(f"/#token={TOKEN}")
    wait_until(lambda: page.evaluate("1") and held, "the first request")
    page.evaluate("location.hash = 'view=feeds'")
    page.clock.run_for(5000)
    assert len(held) == 1
    held[0].continue_()
    wait_until(lambda: page.evaluate("1") and len(held) == 2, "the second request")


def test_the_read_only_token_shows_everything_and_is_told_why_it_cannot_act(page, venue):
    page.goto(f"/#token={(venue.data_dir / 'read-token').read_text().strip()}")
    expect(page.locator("#status")).to_contain_text("read-only")
    for tab in ("options", "auctions", "quoting", "feeds", "sessions", "operate"):
        visit(page, tab)
        first = ".recent" if tab == "auctions" else "*"  # the panels before it are for stocks that have auctions
        expect(page.locator(f"#view .view.{tab} > {first}").first).to_be_visible()
    expect(act(page, "Trading state", "Halt", symbol="AAPL")).to_contain_text("this token is read-only")
    expect(page.locator("#trouble")).to_be_hidden()
    assert venue.book()["state"] == "open"


def test_session_faults_are_sent_listed_and_cleared(page, venue):
    client = venue.client()
    page.goto(f"/#view=operate&session=CLIENT1&token={TOKEN}")
    form = page.get_by_role("form", name="Session faults")
    form.locator("[name=fault]").select_option("undefined_type")
    expect(act(page, "Session faults", "Inject")).to_contain_text("Done")
    client.expect("35=ZZ|34=2")
    expect(act(page, "Session faults", "Inject", tags="35=8")).to_contain_text("when.direction")
    form.locator("[name=fault]").select_option("duplicate")
    form.locator("[name=way]").select_option("on outbound")
    expect(act(page, "Session faults", "Inject", tags=f"35=8|11={MARKUP}", times="2")).to_contain_text("1 waiting")
    row = page.locator(".waiting tbody td")
    expect(row).to_contain_text(["CLIENT1", "duplicate", "out", MARKUP, "2"])
    client.order(order(MARKUP, 1, 100, "10.00"))
    client.expect("35=8|43=Y")
    expect(row.last).to_have_text("1")
    act(page, "Session faults", "Clear")
    expect(page.locator(".waiting")).to_contain_text("No fault is waiting")


def test_picking_a_held_orders_steps(page, venue):
    def press(label):
        page.get_by_role("button", name=label, exact=True).click()

    client = venue.client()
    page.goto(f"/#view=scripts&token={TOKEN}")
    page.get_by_label("Script", exact=True).fill('{"then": [{"do": "fil"}]}')
    press("Add")
    expect(page.locator(".waiting output")).to_contain_text("then[0].do: 'fil' is not one of")
    press("Hold every order")
    expect(page.locator(".waiting tbody")).to_contain_text("hold")
    client.send("D", {11: MARKUP, 55: "AAPL", 54: 1, 38: 100, 40: 2, 44: "10.00"})
    expect(page.locator(".orders tbody")).to_contain_text(MARKUP)
    press("accept")
    client.expect("150=0")
    client.send("F", {11: "C1", 41: MARKUP})
    expect(page.locator(".orders tbody")).to_contain_text("cancel C1")
    page.get_by_label("Quantity").fill("40")
    page.get_by_label("Price").fill("9.99")
    press("fill")
    client.expect("150=1|32=40|31=9.99")
    expect(page.locator(".orders tbody")).to_contain_text("partly filled")
    page.get_by_label("Text").fill("not today")
    press("refuse")
    client.expect("35=9|11=C1|58=not today")
    press("Remove")
    expect(page.locator(".waiting")).to_contain_text("No script is set")


def test_a_stock_auction_is_started_watched_and_forced(page, venue):
    venue.stop()
    venue.configure(equity=[{"symbol": "MSFT", "auctions": True}, {"symbol": "AAPL", "auctions": True}])
    venue.start()
    page.goto(f"/#token={TOKEN}")
    visit(page, "Operate")
    expect(act(page, "Stock auction", "Start", symbol="AAPL", seconds="600")).to_contain_text("state queuing")
    client = venue.client()
    for name, side, size, price in (("A", 1, 500, "10.08"), ("B", 2, 400, "10.02"), ("C", 2, 200, "10.06")):
        client.order(order(name, side, size, price) + "|59=2")
    venue.advance(5000)
    visit(page, "Auctions")
    expect(page.get_by_role("row").filter(has_text="AAPL")).to_contain_text("100 to sell")
    page.get_by_role("link", name="AAPL", exact=True).click()
    expect(page.locator(".chart h2")).to_contain_text("AAPL openingIndicative10.07Matched500Imbalance100 to sell")
    demand = page.locator("path.demand").get_attribute("d")
    client.order(order("D", 1, 300, "10.07") + "|59=2")
    expect(page.locator(".chart h2")).to_contain_text("Matched600Imbalance200 to buy")
    expect(page.locator("path.demand")).not_to_have_attribute("d", demand)
    visit(page, "Operate")
    page.on("dialog", lambda dialog: dialog.accept())
    expect(act(page, "Stock auction", "Force", symbol="AAPL")).to_contain_text("state open")
    assert venue.get("/api/symbols/AAPL/auction")["opening_price"] == "10.06"  # the lower of the two that tie
