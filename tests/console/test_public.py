import re

import pytest

from gateway.operations import requests
from tests.support.browser import expect, expect_cells, panel, press, row
from tests.support.messages import DAY, DE_FR, FR_DE, contract, eic, request
from tests.support.pages import blocks

HOSTILE = "<img src=x onerror=alert(1)></script>&amp;"
SCRIPT = "text/javascript"


def available(window, label):
    return row(panel(window, "Contracts"), label).locator(".amount")


def test_a_request_in_one_window_moves_the_public_page_in_another(stage, windows):
    public = windows(stage)
    public.emulate_media(reduced_motion="no-preference")
    expect(available(public, "14:00-15:00")).to_have_text(["100.00", "100.00"])
    drawn = public.locator(".chart .edge").first.get_attribute("d")
    hubs = windows(stage, f"hubs?contract={contract('13:00', 60)}")
    expect(hubs.get_by_title("FR → DE")).to_have_text("100")

    trader = windows(stage, "trade", stage.register("mover"))
    trader.get_by_role("button", name="FR → DE 14:00-15:00").click()
    trader.get_by_label("MW for each").fill("12,5")
    press(trader, "Review request")
    press(trader, "Send request")

    expect(available(public, "14:00-15:00")).to_have_text(["87.50", "112.50"])
    expect(public.locator(".chart .edge").first).not_to_have_attribute("d", drawn)
    expect(hubs.get_by_title("FR → DE")).to_have_text("87.5")
    expect(hubs.get_by_title("DE → FR")).to_have_text("112.5")


def test_an_hour_shows_the_least_of_its_quarters_and_halts_show(stage, windows):
    stage.send(stage.register("quarter"), request(1, (contract("15:15"), 30)))
    window = windows(stage)
    expect(available(window, "16:00-17:00")).to_have_text(["70.00", "100.00"])
    window.get_by_label("15 min").check()
    expect(available(window, "16:00-16:15")).to_have_text(["100.00", "100.00"])
    expect(available(window, "16:15-16:30")).to_have_text(["70.00", "130.00"])

    times = {"start": f"{DAY}T15:00Z", "end": f"{DAY}T15:15Z"}
    halt = stage.do("halt", DE_FR | times, reason="storm")["halt"]
    states = row(window, "16:00-16:15").locator(".state")
    expect(states).to_have_text(["", "halted"])
    expect(panel(window, "Halts")).to_contain_text("Delivery from 16:00 to 16:15")
    expect(panel(window, "Announcements")).to_contain_text("16:15 CET")
    stage.do("resume", halt=halt)
    expect(states).to_have_text(["", ""])


def test_labels_are_the_servers_on_the_days_the_clocks_change(stage, windows):
    window = windows(stage)
    for day, hours in (("2027-03-28", 23), ("2027-10-31", 25)):
        for resolution, parts in (("PT60M", 1), ("PT30M", 2), ("PT15M", 4)):
            labels = list(stage.book(day=day, field="label", resolution=resolution).values())
            assert len(labels) == hours * parts
            window.goto(f"{stage.url}/#/capacity?day={day}&resolution={resolution}")
            expect(panel(window, "Contracts").get_by_role("rowheader")).to_have_text(labels)
            window.goto(f"{stage.url}/#/hubs?day={day}&resolution={resolution}")
            expect(window.get_by_label("Contract").locator("option")).to_have_text(labels)


def test_hostile_names_reasons_and_announcements_stay_text(stage, windows):
    fields = {"eic": eic("hostile"), "name": HOSTILE, "roles": ["trader"]}
    window = windows(stage, "capacity", stage.do("register", fields)["token"])
    stage.do("announce", text=f"News {HOSTILE}")
    halt = stage.do("halt", FR_DE, reason=f"Because {HOSTILE}", start="2027-01-13T12:00Z")["halt"]
    expect(window.locator(".who")).to_have_text(HOSTILE)
    expect(panel(window, "Notices")).to_contain_text(f"News {HOSTILE}")
    expect(panel(window, "Halts")).to_contain_text(f"Because {HOSTILE}")
    assert window.locator("img").count() == 1  # the logo
    stage.do("resume", halt=halt)


def test_a_nonsensical_address_shows_the_public_page(stage, windows):
    window = windows(stage, "operate?day=2027-02-31&from=XX&resolution=constructor")
    expect(window.get_by_role("heading", level=1)).to_have_text("Capacity")
    expect(window.get_by_label("Delivery day")).to_have_value(DAY)
    press(window, "Sign in")
    window.get_by_label("Token").fill("tl_wrong")
    window.keyboard.press("Enter")
    expect(window.get_by_role("dialog")).to_contain_text("the token is not valid")


def test_a_gate_counts_down_and_closes_on_the_servers_clock(stage, windows):
    window = windows(stage)
    gate = row(window, "07:00-08:00").locator(".gate")
    expect(gate).to_have_text(re.compile(r"5\dm \d\ds"))
    stage.do("set_clock", to=f"{DAY}T04:59:59Z")
    expect(gate).to_have_text("closed")
    expect_cells(
        row(window, "07:00-08:00"),
        "07:00-08:00",
        "closed",
        *["100.00", "100.00", "0.00", "100.00"] * 2,
    )


def test_a_lost_connection_is_said_and_the_page_catches_up(stage, windows):
    token = stage.register("later")
    window = windows(stage)
    expect(available(window, "21:00-22:00")).to_have_text(["100.00", "100.00"])
    stage.kill()
    expect(window.get_by_role("alert")).to_contain_text("Connection lost")
    expect(window.locator(".lamp")).to_have_text("Offline")
    stage.start(stage.port)
    stage.send(token, request(1, (contract("20:00", 60), 1)))
    expect(available(window, "21:00-22:00")).to_have_text(["99.00", "101.00"])
    expect(window.get_by_role("alert")).to_be_empty()


def test_the_reference_shows_an_operations_fields(stage, windows):
    window = windows(stage, "reference")
    expect(panel(window, "Feeds")).to_contain_text("hub_to_hub")
    window.get_by_label("Filter").fill(requests.request.__doc__)
    panel(window, "Commands").locator("summary:visible").click()
    expect(row(window, "legs[].mw").first).to_contain_text("0.01 to 100")
    expect(panel(window, "Feeds")).to_be_hidden()


@pytest.mark.parametrize("path", ["/", "/console/main.js", "/console/lib/api.js"])
def test_files_come_with_a_policy_and_are_not_sent_twice(stage, path):
    response = stage.http("GET", path)
    assert response.status == 200
    assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]
    again = stage.http("GET", path, headers={"If-None-Match": response.headers["ETag"]})
    assert (again.status, again.body) == (304, b"")


@pytest.mark.parametrize("path", ["/console/none.js", "/console/../http.py", "/console/"])
def test_nothing_else_is_served(stage, path):
    assert stage.http("GET", path).status == 404


def test_no_page_is_wider_than_a_telephone(stage, windows):
    token = stage.register("narrow", "trader", "balancing", "desk", "operator")
    window = windows(stage, "capacity", token)
    window.set_viewport_size({"width": 360, "height": 740})
    for link in window.get_by_role("navigation", name="Pages").get_by_role("link").all():
        link.click()
        expect(link).to_have_attribute("aria-current", "page")
        window.locator(".panel :is(td, summary, .empty)").first.wait_for(state="attached")
        assert window.evaluate("document.documentElement.scrollWidth") <= 360, link.inner_text()


def test_the_manuals_example_page_works(stage, windows):
    window, (code,) = windows(stage, "capacity", stage.operator), blocks("docs/console.md", "js")
    window.route("**/pages.json", lambda route: route.fulfill(json=["example"]))
    window.route("**/example.js", lambda route: route.fulfill(body=code, content_type=SCRIPT))
    stage.do("halt", reason="an example", start="2027-01-14T12:00Z")
    window.reload()
    expect(row(panel(window, "Halts"), "an example")).to_be_visible()
