import re

from tests.support.browser import expect, fill, panel, press, row
from tests.support.messages import DAY, FR_DE, contract, eic, legs, request


def test_the_desk_activates_and_the_actor_answers_in_another_window(stage, windows):
    actor = stage.register("Hydro", "trader", "balancing", entities=["ALPS-1", "ALPS-2"])
    theirs = windows(stage, "", actor)
    desk = windows(stage, "", stage.register("desk1", "desk"))
    desk.get_by_role("button", name="FR → DE 10:00-11:00").click()
    fill(desk, {"MW for each": "140", "Entity": "ALPS-2 · Hydro"})
    press(desk, "Check capacity")
    expect(desk.get_by_role("dialog")).to_contain_text("Too little capacity is left")
    press(desk, "Cancel")
    fill(desk, {"MW for each": "40"})
    press(desk, "Check capacity")
    expect(row(desk.get_by_role("dialog"), "10:00-11:00")).to_contain_text("fits")
    press(desk, "Activate")

    press(row(panel(theirs, "Activations"), "ALPS-2"), "Fill the ticket")
    press(theirs, "Review request")
    expect(theirs.get_by_role("dialog")).to_contain_text("balancing, ALPS-2")
    press(theirs, "Send request")
    activation = row(panel(desk, "Activations"), "ALPS-2")
    expect(activation).to_contain_text("covered")
    assert stage.positions(actor)[contract("09:00")] == 40
    expect(theirs.get_by_label("Purpose").locator(":checked")).to_have_text("Standard")

    press(activation, "Cancel…")
    fill(desk, {"Reason": "the need has passed"})
    press(desk, "Cancel activation")
    expect(row(panel(theirs, "Activations"), "ALPS-2")).to_contain_text("cancelled")
    assert stage.positions(actor) == {}


def test_the_desk_works_to_the_balancing_gates_and_an_actor_sees_only_its_entities(stage, windows):
    actor = stage.register("Late", "balancing", entities=["LATE-1"])
    stage.register("Other", "balancing", entities=["OTHER-1"])
    desk = windows(stage, "desk", stage.register("desk3", "desk"))
    # It is just after 05:00: the standard gate of 06:00 has closed, and the other does at 05:30.
    expect(row(desk, "06:00-07:00").locator(".gate")).to_have_text(re.compile(r"^[12]\dm \d\ds"))
    expect(row(desk, "05:00-06:00").locator(".gate")).to_have_text("closed")
    expect(desk.get_by_label("Entity")).to_contain_text("OTHER-1 · Other")

    theirs = windows(stage, "trade", actor)
    expect(theirs.get_by_label("Entity").locator("option")).to_have_text(
        ["Choose…", "LATE-1 · Late"]
    )
    theirs.get_by_role("button", name="FR → DE 06:00-07:00").click()
    expect(row(panel(theirs, "Request"), "06:00-07:00")).to_contain_text("100.00")


def test_the_desk_corrects_and_dismisses_mismatches_and_reads_the_fee(stage, windows):
    name, token = "<b>Peak</b>", stage.register("desk2", "desk")
    actor = stage.register("peak", "balancing", entities=["P1", "P2", "P3"])
    stage.do("update_participant", participant=eic("peak"), name=name)
    desk = windows(stage, "desk", token)
    contracts = {"P1": contract("12:00"), "P2": contract("13:00"), "P3": contract("14:00")}
    for entity, one in contracts.items():
        stage.do("activate", FR_DE, token, entity=entity, legs=legs((one, 20)))
        stage.send(actor, request(entity, (one, 25), entity=entity))
    first, second, third = (row(panel(desk, "Mismatches"), entity) for entity in contracts)
    expect(panel(desk, "Mismatches")).to_contain_text("3 open")
    expect(first).to_contain_text(name)

    press(first, "Correct…")
    fill(desk, {"Reason": "a slip"})
    press(desk, "Correct")
    expect(first).to_contain_text("corrected")
    press(second, "Correct…")
    fill(
        desk,
        {"Make it": "As I enter it", f"MW for {DAY} 14:00-14:15": "22,5", "Reason": "as agreed"},
    )
    press(desk, "Correct")
    expect(second).to_contain_text("corrected")
    press(third, "Dismiss…")
    fill(desk, {"Reason": "it was needed"})
    press(desk, "Dismiss")
    expect(third).to_contain_text("dismissed")
    assert stage.positions(actor) == dict(zip(contracts.values(), (20, 22.5, 25), strict=True))

    desk.get_by_role("link", name="Reports").click()
    desk.get_by_role("link", name="Corrections").click()
    expect(row(desk, "as agreed")).to_contain_text(f"P2; {DAY} 14:00-14:15: 22.5")
    desk.get_by_role("link", name="Fees").click()
    expect(panel(desk, "Fees")).to_contain_text("Total 1\u202f500.00 €")
