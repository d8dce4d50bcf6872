"""A replay's controls, in a real browser."""

import pytest

from tests.replay.made_up import SAMPLE
from tests.support.venue import TOKEN
from tests.web.test_browser import browser, expect, page, pytestmark  # noqa: F401


@pytest.fixture
def venue(make_venue):
    return make_venue().replay(SAMPLE)


def test_playing_pausing_and_the_clients_fills(page, venue):  # noqa: F811
    def press(button, **fields):
        for name, value in fields.items():
            page.locator(f"[name={name}]").fill(value)
        page.get_by_role("button", name=button, exact=True).click()

    page.goto(f"/#token={TOKEN}")
    page.locator("#tabs").get_by_role("link", name="replay").click()
    position = page.locator(".position")
    press("Play until", until="09:32")
    expect(position).to_contain_text("paused")
    expect(position).to_contain_text("New York09:32:00")
    venue.client().order("11=B|55=ZVZZT|54=1|38=10|40=1")
    expect(page.locator(".clients tbody tr")).to_contain_text("CLIENT1ZVZZTbuy")
    press("Play until", until="<b>soon</b>")
    expect(page.locator("output")).to_contain_text("'<b>soon</b>' is not a New York time of day")
    press("Set speed", speed="2")
    press("Play")
    expect(position).to_contain_text("running")
    assert venue.get("/api/replay")["speed"] == 2
    press("Pause")
    expect(position).to_contain_text("paused")
    press("Set speed", speed="0")
    press("Play")
    expect(position).to_contain_text("finished")
    expect(position).to_contain_text("100%")
    expect(page.get_by_role("button", name="Pause")).to_be_disabled()
