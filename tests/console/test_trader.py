from tests.support.browser import expect, expect_cells, fill, panel, press, row
from tests.support.messages import DAY, DE_FR, contract, request
from tests.support.sockets import websocket


def pick(window, name, **options):
    window.get_by_role("button", name=name).click(**options)


def test_a_trader_asks_confirms_and_learns_why(stage, windows):
    stage.send(stage.register("Rival"), request(1, (contract("10:15"), 70)))
    token = stage.register("mine")
    window = windows(stage, "", token)
    pick(window, "FR → DE 10:00-11:00")
    pick(window, "FR → DE 12:00-13:00", modifiers=["Shift"])
    fill(window, {"MW for each": "50", "MW for 12:00-13:00": "0,29"})
    press(window, "Review request")
    confirmation = window.get_by_role("dialog")
    expect(confirmation).to_contain_text("obligation to flow")
    expect(confirmation).to_contain_text("100.29 MWh in 3 contracts")
    window.keyboard.press("Enter")  # a stray one cancels
    expect(confirmation).to_have_count(0)
    assert stage.positions(token) == {}

    press(window, "Review request")
    press(window, "Send request")
    expect_cells(row(panel(window, "Result"), "11:00-12:00"), "11:00-12:00", "50.00", "30.00")
    hours = {"09": 50, "10": 30, "11": 0.29}
    assert stage.positions(token) == {
        contract(f"{hour}:{minute:02}"): mw
        for hour, mw in hours.items()
        for minute in (0, 15, 30, 45)
    }
    held = row(panel(window, "Positions"), "11:00-12:00")
    expect_cells(held, "11:00-12:00", "30.00", "0.00", "0.00", "30.00")
    expect(row(panel(window, "History"), "10:00-11:00 +2")).to_contain_text("partial")

    press(window, "Why did I get this?")
    why = window.get_by_role("dialog")
    expect(row(why, "11:00-12:00")).to_contain_text("11:15-11:30: 30")
    expect(row(why, "others")).to_contain_text("70.00")
    expect(why).not_to_contain_text("Rival")


def test_a_pasted_column_with_each_type(stage, windows):
    token = stage.register("paster")
    window = windows(stage, "trade?resolution=PT15M", token)
    for kind, status in (("AON", "none"), ("ACE", "partial")):
        press(window, "Paste…")
        column = "MW\r\n\r\n1 200,5\r\n0\r\n7.25\r\n"
        fill(window, {"Direction": "DE → FR", "First contract": "15:00-15:15", "Column": column})
        press(window, "Fill the ticket")
        fill(window, {kind: True})
        press(window, "Review request")
        press(window, "Send request")
        expect(panel(window, "Result").locator(".badge")).to_have_text(status)
    assert stage.positions(token, DE_FR) == {contract("14:15"): 7.25, contract("14:45"): 7.25}


def test_a_ticket_keeps_its_type_across_days_and_closed_contracts_are_folded(stage, windows):
    window = windows(stage, "trade", stage.register("roamer"))
    hours = panel(window, "Contracts").get_by_role("rowheader")
    expect(hours.first).to_have_text("05:00-06:00")
    press(window, "Show 5 earlier contracts")
    expect(hours).to_have_count(24)
    pick(window, "FR → DE 23:00-24:00")
    fill(window, {"MW for each": "5", "AON": True})
    press(window, "Day after")
    pick(window, "FR → DE 00:00-01:00: \u2013")
    press(window, "Review request")
    expect(window.get_by_role("dialog")).to_contain_text("TypeAON")
    expect(window.get_by_role("dialog")).to_contain_text("10 MWh in 2 contracts")


def test_columns_as_spreadsheets_copy_them(stage, windows):
    window = windows(stage)

    def read(text, day=DAY):
        script = """async ([text, day]) => {
            const [{ readColumn }, time] = await Promise.all(
                [import("./console/lib/paste.js"), import("./console/lib/time.js")]);
            const contracts = time.contractsOf(day, "PT60M");
            try {
                const legs = [...readColumn(text, contracts, contracts[0])];
                return legs.map(([contract, mw]) => `${time.labelOf(contract)}=${mw}`).join(" ");
            } catch (error) { return error.message; }
        }"""
        return window.evaluate(script, [text, day])

    for text in (
        "\n1234.5",
        " -   \n1234.5",
        "\ufeffVolume (MW)\r\n0\r\n1234,50\r\n\r\n",
        "0,00\r1.234,5",
        " \n1,234.50 MW",
        "\n1\u00a0234,5",
        "Hour\tMW\n01:00 \u2013 02:00\t1'234.5",
        "1:00;1234,500",
        f"{DAY}T00:00Z/PT60M\t1234.5",
    ):
        assert read(text) == "01:00-02:00=1234.5", text
    for text, complaint in {
        "5\n1,500": "line 2: “1,500” could be thousands or decimals",
        "5\n-3": "line 2: an amount is above zero",
        "5\n0.125": "line 2: “0.125” is not an amount with at most two decimals",
        "#N/A\n5": "line 1: “#N/A” is not an amount",
        "NaN\n5": "line 1: “NaN” is not an amount",
        "1\t2\t3": "line 1: copy one column",
        "01:00\t5\n01:00-02:00\t6": "line 2: 01:00-02:00 is given twice",
        "01:00\t5\n7": "line 2: “7” is not a contract",
        "01:15\t5": "line 1: “01:15” is not a contract",
        "1\n" * 25: "line 25: this is beyond the day's last contract",
        "MW\n0": "there is no amount above zero",
    }.items():
        assert read(text).startswith(complaint), text
    assert "write 02:00-03:00A or 02:00-03:00B" in read("02:00\t5", "2027-10-31")
    assert read("02:00-03:00b\t5", "2027-10-31") == "02:00-03:00B=5"


def test_a_request_by_keyboard_alone_and_a_refusal_that_keeps_the_ticket(stage, windows):
    token = stage.register("keys")
    window = windows(stage, "trade", token)
    window.get_by_role("button", name="FR → DE 06:00-07:00").focus()
    for key in ("Space", "ArrowDown", "ArrowDown", "Space"):
        window.keyboard.press(key)
    amount = window.get_by_label("MW for each")
    for _ in range(20):
        if not amount.evaluate("input => input === document.activeElement"):
            window.keyboard.press("Tab")
    for key in ("4", "Enter", "Tab", "Enter"):
        window.keyboard.press(key)
    expect(panel(window, "Request")).to_contain_text("the gate closed at 05:00 CET")
    window.get_by_label("Remove 06:00-07:00").press("Enter")
    for key in ("Enter", "Tab", "Enter"):
        window.keyboard.press(key)
    expect(panel(window, "Result")).to_contain_text("full")
    assert stage.positions(token) == {contract(f"07:{m:02}"): 4 for m in (0, 15, 30, 45)}


def test_a_request_whose_answer_is_lost_counts_once_even_across_a_reload(stage, windows):
    token = stage.register("unsure")
    window = windows(stage, "trade?resolution=PT15M", token)
    window.route("**/v1/request", lambda route: (route.fetch(), route.abort()))
    pick(window, "FR → DE 20:00-20:15")
    fill(window, {"MW for each": "9"})
    press(window, "Review request")
    press(window, "Send request")
    expect(window.get_by_role("alert")).to_contain_text("Do not enter it again")
    window.on("dialog", lambda leaving: leaving.accept())
    window.reload()
    expect(window.get_by_role("alert")).to_contain_text("Do not enter it again")
    window.unroute_all(behavior="wait")
    expect(window.get_by_role("status")).to_contain_text("is now answered: full")
    assert stage.positions(token) == {contract("19:00"): 9}


def test_history_starts_with_the_newest_of_many_and_goes_back(stage, windows):
    token = stage.register("busy")
    with websocket(stage, token) as socket:
        socket.ask([request(n, (contract("21:00"), 0.01)) for n in range(700)])
    stage.send(token, request("last", (contract("21:15"), 3)))
    window = windows(stage, "trade", token)
    lines = panel(window, "History").locator("tbody tr")
    expect(lines.first).to_contain_text("22:15-22:30")
    assert lines.count() < 701
    press(window, "Earlier")
    expect(lines).to_have_count(701)
    press(window, "Sign out")
    expect(panel(window, "History")).to_have_count(0)
    assert token not in window.evaluate("JSON.stringify([sessionStorage, localStorage])")
    assert token not in stage.log.read_text()
