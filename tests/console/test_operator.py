import csv
import io

from tests.support.browser import expect, expect_cells, fill, panel, press, row, saved
from tests.support.messages import DAY, DE_FR, contract, eic, outcome, request
from tests.support.sockets import websocket

TOMORROW = "2027-01-13"


def choose_file(within, text):
    file = {"name": "sent.csv", "mimeType": "text/csv", "buffer": text.encode()}
    within.get_by_label("File", exact=True).set_input_files(file)
    press(within, "Review file")


def test_an_upload_is_previewed_and_loaded_only_when_confirmed(stage, windows):
    window = windows(stage, f"operate?day={TOMORROW}", stage.operator)
    upload, missing = panel(window, "Upload"), window.get_by_text(f"{TOMORROW} is missing")
    expect(missing).to_contain_text("FR → DE, DE → FR")
    choose_file(upload, f"from,to,contract,mw\nFR,DE,{contract('10:00', 60, TOMORROW)},many\n")
    expect(upload.get_by_role("alert")).to_contain_text("many")

    hours = [contract("23:00", 60), *(contract(f"{n:02}:00", 60, TOMORROW) for n in range(23))]
    choose_file(upload, "from,to,contract,mw\n" + "".join(f"FR,DE,{one},750\n" for one in hours))
    preview = window.get_by_role("dialog")
    expect_cells(row(preview, "FR → DE").first, "FR → DE", "96", "96", "0")
    expect(row(preview, "FR → DE").last).to_contain_text("750.00")
    press(preview, "Cancel")
    assert set(stage.book(day=TOMORROW).values()) == {None}
    press(upload, "Review file")
    press(preview, "Load")
    expect(upload).to_contain_text("Loaded 96 quarter-hours")
    assert set(stage.book(day=TOMORROW).values()) == {750}
    expect(missing).to_have_text(f"Capacity for {TOMORROW} is missing: DE → FR.")


def test_halt_reassess_resume_and_announce(stage, windows):
    token, asked = stage.register("halted"), request(1, (contract("10:00"), 90))
    window, public = windows(stage, "", stage.operator), windows(stage)
    press(window, "Halt…")
    times = {"Delivery from": f"{DAY}T11:00", "Delivery up to": f"{DAY}T12:00"}
    fill(window.get_by_role("dialog"), {"Reason": "a line tripped", **times})
    press(window, "Halt")
    expect(row(public, "11:00-12:00").locator(".state")).to_have_text(["halted", "halted"])
    assert outcome(stage.send(token, asked)) == "halted"

    hour = dict.fromkeys(("First contract", "Last contract"), "11:00-12:00")
    fill(panel(window, "Reassess"), {"Offered MW": "60", "Reason": "one circuit less", **hour})
    press(window, "Review")
    press(window, "Reassess")
    expect(panel(public, "Announcements")).to_contain_text("one circuit less")
    press(panel(window, "Halts"), "Resume")
    press(window.get_by_role("dialog"), "Resume")
    expect(row(public, "11:00-12:00").locator(".state")).to_have_text(["", ""])
    assert outcome(stage.send(token, asked)) == [60]
    assert list(stage.book(field="offered").values()).count(60) == 4

    press(window, "Announce…")
    fill(window, {"Text": "All is well again"})
    press(window, "Announce")
    expect(panel(public, "Announcements")).to_contain_text("All is well again")


def test_a_halt_in_the_hour_that_comes_twice(stage, windows):
    window = windows(stage, "operate", stage.operator)
    press(window, "Halt…")
    times = dict.fromkeys(("Delivery from", "Delivery up to"), "2027-10-31T02:30")
    fill(window.get_by_role("dialog"), {"Reason": "autumn works", **times})
    press(window, "Halt")
    expect(window.get_by_role("dialog")).to_contain_text(
        "Delivery from: clocks show that time twice"
    )
    window.get_by_label("Delivery from, which").select_option("A: the first, in summer time")
    window.get_by_label("Delivery up to, which").select_option("B: the second, in winter time")
    press(window, "Halt")
    expect(panel(window, "Halts")).to_contain_text("from 2027-10-31 02:30A to 2027-10-31 02:30B")
    (halt,) = (one for one in stage.do("halts")["halts"] if one["reason"] == "autumn works")
    assert (halt["start"][:16], halt["end"][:16]) == ("2027-10-31T00:30", "2027-10-31T01:30")
    stage.do("resume", halt=halt["halt"])


def test_a_curtailment_is_previewed_then_priced_and_reported(stage, windows):
    formula = '=HYPERLINK("x"), <i>Ltd</i>'
    large, small = stage.register("large"), stage.register("small")
    stage.do("update_participant", participant=eic("small"), name=formula)
    hour = contract("15:00", 60)
    for token, mw in ((large, 60), (small, 20)):
        stage.send(token, request(1, (hour, mw)))
    window = windows(stage, "operate", stage.operator)
    fill(panel(window, "Curtail"), {"Contract": "16:00-17:00", "MW": "40"})
    press(window, "Preview")
    expect_cells(row(window, formula).first, formula, "16:00-16:15", "10.00")
    assert set(stage.positions(large).values()) == {60}
    press(window, "Curtail")
    expect(panel(window, "Curtail")).to_contain_text("cut 40 MWh")
    assert set(stage.positions(large).values()) == {30}

    fill(window, {"It holds": "Intraday prices"})
    choose_file(window, f"zone,contract,price\nFR,{hour},50\nDE,{hour},62.5\n")
    press(window, "Load")
    expect(panel(window, "Upload")).to_contain_text("Loaded 8 quarter-hours")
    window.get_by_role("link", name="Reports").click()
    window.get_by_role("link", name="Compensation").click()
    owed = stage.do("compensation", day=DAY)
    assert owed["eur"] > 0
    expect(panel(window, "Compensation")).to_contain_text(f"Total {owed['eur']:.2f} €")
    name, content = saved(window, "Save as CSV")
    lines = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert name == "compensation_2027-01.csv"
    assert {line["Participant"]: line["MWh"] for line in lines} == {
        "large": "30",
        f"'{formula}": "10",
    }


def test_a_participant_is_registered_edited_suspended_and_loses_its_token(stage, windows):
    window = windows(stage, "participants", stage.operator)
    dialog, record = window.get_by_role("dialog"), panel(window, "Participant")
    press(window, "Register…")
    fill(dialog, {"EIC code": "11XWRONG", "Name": "Newcomer", "rte": True})
    press(dialog, "Register")
    expect(dialog.get_by_role("alert")).to_contain_text("eic")
    fill(dialog, {"EIC code": eic("newcomer")})
    press(dialog, "Register")
    token = window.get_by_label("New token").input_value()
    window.keyboard.press("Escape")

    def asks(id):
        return outcome(stage.send(token, request(id, (contract("18:00"), 1))))

    def take(verb, values):
        press(record, f"{verb}…")
        fill(dialog, values)
        dialog.locator("footer button").click()
        expect(dialog).to_have_count(0)

    assert asks(1) == "forbidden"
    take("Edit", {"amprion": True})
    assert asks(2) == [1]
    take("Warn", {"To be put right by": f"{DAY}T18:00", "Reason": "too many errors"})
    take("Suspend", {"Ground": "disturbance", "Ends": f"{DAY}T20:00", "Reason": "a flood"})
    expect(row(panel(window, "Register"), "Newcomer")).to_contain_text("suspended")
    assert asks(3) == "suspended"
    take("Lift", {"Reason": "it is mended"})
    assert asks(4) == [1]

    press(panel(window, "Tokens"), "Rotate…")
    press(dialog, "Rotate")
    rotated = window.get_by_label("New token").input_value()
    window.keyboard.press("Escape")
    assert asks(5) == "unauthorized"
    token = rotated
    assert asks(6) == [1]
    assert token not in window.evaluate("JSON.stringify([sessionStorage, localStorage])")
    take("Withdraw", {"Reason": "it asked to"})
    expect(record).to_contain_text("withdrawn")

    window.goto(f"{stage.url}/#/reports?report=regulator")
    measures = ["warning", "suspension", "suspension lifted", "withdrawal"]
    expect(row(window, "Newcomer").locator("td:nth-child(4)")).to_have_text(measures)


def test_an_operator_who_rotates_the_token_in_use_still_gets_the_new_one(stage, windows):
    window = windows(stage, "participants", stage.register("second", "operator"))
    press(panel(window, "Register"), "second")
    press(window, "Rotate…")
    press(window.get_by_role("dialog"), "Rotate")
    expect(window.locator(".account")).to_have_text("Sign in")
    token = window.get_by_label("New token").input_value()
    assert stage.do("status", {}, token)["you"]["name"] == "second"


def test_every_report_reads_and_a_request_is_explained(stage, windows):
    with websocket(stage, stage.operator) as socket:  # more than a page of the audit
        socket.ask([{"op": "announce", "text": f"Item {n}"} for n in range(210)])
    token = stage.register("undoer")
    for n in range(2):
        stage.send(token, request(f"a{n}", (contract("20:00"), 50)))
        last = stage.send(token, request(f"b{n}", (contract("20:00"), 50), way=DE_FR))
    window = windows(stage, "reports", stage.operator)
    for title in (
        window.get_by_role("navigation", name="Reports").get_by_role("link").all_inner_texts()
    ):
        window.get_by_role("link", name=title).click()
        expect(panel(window, title)).to_contain_text("Read at")
    newest = panel(window, "Audit").locator("tbody tr").first
    expect(newest).to_contain_text(f"registereic: {eic('undoer')}")
    expect(row(panel(window, "Audit"), "text: Item")).to_have_count(210)
    press(window, "Day before")
    expect(newest).to_have_text("Nothing to report.")
    press(window, "Today")
    window.get_by_role("link", name="Blocking").click()
    expect(row(window, "undoer")).to_contain_text("50.00")
    fill(window, {"Its seq": str(last["seq"])})
    press(window, "Explain")
    expect(window.get_by_role("dialog")).to_contain_text("undoer")


def test_downloads_are_the_servers_files_and_a_trader_nominates_with_one(stage, windows):
    public = windows(stage)
    expect(public.get_by_role("button", name="Rights as CSV")).to_have_count(0)
    served = stage.http("GET", f"/v1/export/available?day={DAY}&from=FR&to=DE")
    name, content = saved(public, "Available capacity as CSV")
    assert content == served.body
    assert f'"{name}"' in served.headers["Content-Disposition"]
    assert saved(public, "Offered capacity as XLSX")[1].startswith(b"PK")

    token = stage.register("nominator")
    stage.send(token, request(1, (contract("21:00"), 12.5)))
    window = windows(stage, "reports?report=matching", token)
    expect(row(panel(window, "Matching"), "22:00-22:15")).to_contain_text("\u221212.50")
    choose_file(window, saved(window, "Nomination as XML")[1].decode())
    press(window, "Load")
    expect(panel(window, "Nominate")).to_contain_text("Loaded")
    press(window, "Refresh")
    expect(panel(window, "Matching")).to_contain_text("Everything matches")
