from tests.support import bids
from tests.support.browser import expect, expect_cells, fill, panel, press, row
from tests.support.messages import eic


def announce(stage, target, horizon, day, opens, closes):
    fields = {"from": "FR", "to": target, "horizon": horizon, "day": day, "offered": [100]}
    stage.do("set_clock", to=opens)
    times = {"opens": opens, "closes": closes}
    return stage.do("auction_announce", fields, times=times)["auction"]


def choose_file(window, text):
    chosen = {"name": "bids.csv", "mimeType": "text/csv", "buffer": text.encode("cp1252")}
    window.get_by_label("Bid file").set_input_files(chosen)
    press(window, "Review file")


def test_bidding_and_then_the_curve_with_its_marginal_price(stage, windows):
    bids.set_up(stage, "har")
    mine, rival = (bids.har_bidder(stage, name) for name in ("mine", "rival"))
    code = announce(stage, "IT", "daily", "2027-01-14", "2027-01-12T05:00Z", "2027-01-12T07:00Z")
    stage.do("auction_bid", {"auction": code, "bids": [{"mw": 70, "price": "5"}]}, rival)
    public, window = windows(stage, "auctions"), windows(stage, "auctions", mine)
    expect(row(panel(public, "Offer"), "08:00-09:00")).to_be_visible()
    expect(panel(public, "Bid curve")).to_have_count(0)
    expect(panel(public, "Bid")).to_have_count(0)

    fill(window, {"Hour": "08:00-09:00", "MW": "60", "Price, €/MWh": "3,25"})
    press(window, "Review bid")
    expect(window.get_by_role("dialog")).to_contain_text("195.00 €")
    press(window, "Submit")
    own = panel(window, "Your bids")
    expect_cells(row(own, "08:00-09:00"), "08:00-09:00", "60", "3.25", "Withdraw")

    upload = panel(window, "Bid from a file")
    choose_file(window, "heure;quantité;prix\n1;10;2,50\n2;0,5;1")
    expect(upload).to_contain_text("line 3: a bid is for whole MW")
    choose_file(window, "heure;quantité;prix\n1;10;2,50\n9;41;1")
    press(window, "Submit")
    expect(upload).to_contain_text("line 3: a participant's bids may total the offer")
    choose_file(window, "heure;quantité;prix\n1;10;2,50\n9;20;1")
    press(window, "Submit")
    expect(upload).to_contain_text("You have 3 bids")
    press(own, "Withdraw 10 MW at 2.50, 00:00-01:00")
    press(window.get_by_role("dialog"), "Withdraw")
    expect(own.locator("tbody tr")).to_have_count(2)

    stage.do("set_clock", to="2027-01-12T07:00Z")
    expect(row(own, "3.25")).to_contain_text("30it sets the marginal price")
    expect(panel(window, "Bid")).to_have_count(0)
    expect(panel(window, code)).to_contain_text("97.50 €")
    with window.expect_download() as saved:
        press(window, "XML")
    assert eic("mine") in saved.value.path().read_text()
    press(panel(public, "Results"), "08:00-09:00")
    curve = public.get_by_role("img", name="100 of 100 MW sold at 3.25 €/MWh")
    expect(curve).to_contain_text("Marginal price 3.25")
    assert "11X" not in public.locator("main").inner_text()


def test_a_typed_bid_keeps_the_earlier_ones_where_a_submission_replaces(stage, windows):
    bids.set_up(stage, "ife")
    token, member = stage.register("iberian"), {"rules": "ife", "participant": eic("iberian")}
    stage.do("auction_admit", member)
    for issuer in "RTE", "REE":
        cover = {"issuer": issuer, "amount": "100000", "expires": "2028-12-31"}
        stage.do("auction_lodge_guarantee", member | cover)
    code = announce(stage, "ES", "monthly", "2027-02-01", "2027-01-13T08:00Z", "2027-01-20T13:00Z")
    stage.do("auction_bid", {"auction": code, "bids": [{"mw": 7, "price": "5"}]}, token)
    window = windows(stage, f"auctions?auction={code}", token)
    fill(window, {"MW": "10", "Price, €/MWh": "2"})
    press(window, "Review bid")
    expect(window.get_by_role("dialog")).to_contain_text("13\u202f440.00 €")
    press(window, "Submit")
    expect(panel(window, "Bid")).to_contain_text("You have 2 bids")
    press(window, "Withdraw all")
    press(window.get_by_role("dialog"), "Withdraw")
    expect(panel(window, "Your bids")).to_contain_text("You have no bids here")
