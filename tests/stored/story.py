"""A market's life that uses every operation which stores something."""

from tests.stored.auction_story import Auctions
from tests.support.messages import DE_FR, FR_DE, contract, eic, flow, legs, request
from tieline._cli.examples import settings_text

ES_DE, ES_FR = {"from": "ES", "to": "DE"}, {"from": "ES", "to": "FR"}
ARCHIVED, CURRENT = "2027-01-01", "2027-01-03"
WHY = {"reason": "An example"}

SETTINGS = (
    settings_text("fr-de").replace("[storage]\n", "[storage]\nkeep_days = 1\n")
    + """
[[border]]
zones = ["ES", "FR"]
ramp_limit_mw = 500

[[recurring_halt]]
reason = "An example"
begins = 21:40:00
ends = 22:20:00
delivery_day = "next"
"""
)


def tell(market):
    """`market` is a `Recorder`. One day ends in the archive, and one in a snapshot."""
    auctions = Auctions(market)
    auctions.before()
    market.do("set_sender", eic=eic("platform"))
    people = {
        "north": market.register("north"),
        "actor": market.register("actor", "trader", "balancing", entities=["PLANT"]),
        "desk": market.register("desk", "desk"),
        "book": market.register("book", "sob"),
    }
    for day in ARCHIVED, CURRENT:
        market.do("set_clock", to=f"{day}T04:30Z")
        _publish(market, day)
        _trade(market, day, **people)
        _intervene(market, day)
    _conduct(market)
    auctions.after()
    market.snapshot()
    market.order(people["north"], request("last", (contract("13:00", day=CURRENT), 0.01)))
    market.do("announce", text="After the last snapshot")
    for day in ARCHIVED, CURRENT:
        _look(market, day, people["north"])
    for op in "participants", "halts", "notices", "regulator_report", "tokens", "sender":
        market.look(op)
    market.look("fees", month="2027-01")
    market.look("corrections", month="2027-01")
    market.look("allocations", {}, people["north"])
    market.look("allocations", {}, people["book"])
    auctions.look()


def _series(day, way, **more):
    return {**way, "start": f"{day}T12:00Z", "resolution": "PT60M", **more}


def _publish(market, day):
    market.do("set_capacity", _series(day, DE_FR, mw=[300, 300]))
    market.do(
        "load_capacity",
        documents=[{"sender": eic("tso"), "mrid": f"capacity-{day}", "revision": 1}],
        series=[_series(day, way, mw=[200, 150.5]) for way in (FR_DE, ES_FR)],
    )
    earlier = _series(day, FR_DE, mw=[10, -5], participant=eic("north"))
    market.do("set_earlier", series=[earlier])


def _trade(market, day, north, actor, desk, book):
    hour, half, quarter = (
        contract(*at, day) for at in (("12:00", 60), ("13:00", 30), ("13:30", 15))
    )
    market.order(north, request(f"{day}-1", (hour, 40.25), (half, 500)))
    market.order(north, request(f"{day}-2", (hour, 20), (half, 30), way=DE_FR, type="ACE"))
    market.order(north, request(f"{day}-3", (quarter, 900), type="AON"))
    market.order(book, flow(f"{day}-4", (hour, 25), way=ES_DE))
    mistake = market.order(book, flow(f"{day}-5", (quarter, 5), way=ES_DE, type="AON"))
    market.do("reverse", {"flow": mistake}, book)
    market.do("nominate", {"series": [_series(day, FR_DE, mw=[30, 0])]}, north)

    def activate(at):
        wanted = {**DE_FR, "entity": "PLANT", "legs": legs((at, 10))}
        return market.do("activate", wanted, desk)["activation"]

    activate(hour)
    wrong = market.order(actor, request(f"{day}-6", (hour, 12), way=DE_FR, entity="PLANT"))
    market.do("correct", {"request": wrong, "as_activated": True, **WHY}, desk)
    activation = activate(quarter)
    ordinary = market.order(actor, request(f"{day}-7", (quarter, 10), way=DE_FR))
    market.do("dismiss_mismatch", {"request": ordinary, **WHY}, desk)
    market.do("cancel_activation", {"activation": activation, **WHY}, desk)
    unasked = request(f"{day}-8", (hour, 1), entity="PLANT")
    assert market.send(actor, unasked)["code"] == "not_activated"


def _intervene(market, day):
    span = {"start": f"{day}T12:00Z", "end": f"{day}T13:00Z"}
    market.do("resume", halt=market.do("halt", WHY)["halt"])
    market.do("halt", {**DE_FR, **span, **WHY}, begins=f"{day}T08:00Z", ends=f"{day}T09:00Z")
    market.do("reassess", {**FR_DE, **span, **WHY}, change=-20)
    noon = contract("12:00", 60, day)
    market.do("curtail", FR_DE, contract=noon, mw=7, reason="emergency")
    prices = [
        _series(day, {"zone": "FR"}, prices=[80.5]),
        _series(day, {"zone": "DE"}, prices=[95]),
    ]
    market.do("set_prices", series=prices)


def _conduct(market):
    south, who = market.register("south"), {"participant": eic("south"), **WHY}
    market.do("issue_token", {"name": "second"}, south)
    market.do("rotate_token", {"name": "second", "grace_seconds": 60}, south)
    market.do("issue_token", {"name": "third"}, south)
    market.do("revoke_token", {"name": "third"}, south)
    market.do("warn", who, remedy_by=f"{CURRENT}T12:00Z")
    market.do("suspend", who, ground="disturbance", ends=f"{CURRENT}T18:00Z")
    market.do("lift", who)
    market.do("update_participant", participant=eic("south"), agreements=["rte"])
    market.do("update_participant", participant=eic("south"), agreements=["rte", "transnetbw"])
    market.do("renew", who)
    market.do("ask_to_leave", {"for_good": True, **WHY}, south)
    market.do("withdraw", who, ground="own_request")
    planned = {"begins": "2027-02-01T00:00Z", "ends": "2027-02-02T00:00Z"}
    market.do("suspend", WHY | planned, participant=eic("north"), ground="disturbance")


def _look(market, day, north):
    for way in FR_DE, DE_FR:
        market.look("capacity", way, day=day)
    market.look("positions", FR_DE, north, day=day)
    market.look("programmes", FR_DE, day=day)
    market.look("implicit_flows", ES_FR, day=day)
    market.look("prices", zone="FR", day=day)
    for op in "curtailments", "compensation", "activations", "mismatches":
        market.look(op, day=day)
