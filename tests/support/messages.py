"""Short ways to write messages and to read replies."""

from stdnum.eu import eic as eic_code

DAY = "2027-01-12"
MIDNIGHT = "2027-01-11T23:00Z"
MORNING = "2027-01-12T04:00Z"
FR_DE = {"from": "FR", "to": "DE"}
DE_FR = {"from": "DE", "to": "FR"}


def eic(name):
    bodies = (f"11X{name.upper()}".ljust(15, filler) for filler in "-0A")
    codes = (body + eic_code.calc_check_digit(body) for body in bodies)
    return next(code for code in codes if eic_code.is_valid(code))


def contract(clock, minutes=15, day=DAY):
    """By its start in UTC."""
    return f"{day}T{clock}Z/PT{minutes}M"


def legs(*pairs):
    return [{"contract": contract, "mw": mw} for contract, mw in pairs]


def request(id, *pairs, way=FR_DE, type="IOC", entity=None):
    purpose = {"purpose": "balancing", "entity": entity} if entity else {"purpose": "standard"}
    return {"op": "request", "id": str(id), **way, **purpose, "type": type, "legs": legs(*pairs)}


def flow(id, *pairs, way=FR_DE, type="IOC"):
    return {"op": "flow", "id": str(id), **way, "type": type, "legs": legs(*pairs)}


def outcome(reply):
    """The MW by leg, unless it was refused: then the code."""
    return reply["code"] if reply["op"] == "error" else [leg["mw"] for leg in reply["legs"]]


class Shortcuts:
    """What tests do to any server. Subclasses provide `operator` and `send(token, message)`."""

    def do(self, op, fields=None, token=None, /, **more):
        """Send one message, by default with the operator's token, and fail if it is refused."""
        reply = self.send(token or self.operator, {"op": op, **(fields or {}), **more})
        assert reply["op"] != "error", reply
        return reply

    def register(self, name, *roles, **more):
        fields = {"agreements": ["rte", "amprion"], "rate_limit": 0} | more
        return self.do("register", fields, eic=eic(name), name=name, roles=roles or ["trader"])[
            "token"
        ]

    def offer(self, mw, start=MIDNIGHT, ways=(FR_DE, DE_FR)):
        """A list by quarter-hour, or one number for 96 of them."""
        for way in ways:
            steps = mw if isinstance(mw, list) else [mw] * 96
            self.do("set_capacity", way, start=start, resolution="PT15M", mw=steps)

    def book(self, way=FR_DE, day=DAY, field="available", resolution="PT15M"):
        rows = self.do("capacity", way, day=day, resolution=resolution)["contracts"]
        return {row["contract"]: row[field] for row in rows}

    def positions(self, token, way=FR_DE, day=DAY, field="net"):
        """Only those that are not zero."""
        rows = self.do("positions", way, token, day=day)["contracts"]
        return {row["contract"]: row[field] for row in rows if row[field]}
