"""A desk and a balancing actor with two entities, on a border with 100 MW each way."""

from itertools import count

from tests.support.messages import FR_DE, MIDNIGHT, contract, legs, outcome, request

C1, C2, HOUR = contract("13:00"), contract("15:00"), contract("13:00", 60)
TOMORROW = contract("13:00", day="2027-01-13")


class Desk:
    def __init__(self, market, start=MIDNIGHT):
        self.market, self._ids = market, count()
        self.actor = market.register("ACTOR", "trader", "balancing", entities=["E1", "E2"])
        self.token = market.register("DESK", "desk")
        market.offer(100, start)

    def do(self, op, fields=None, /, **more):
        return self.market.do(op, fields, self.token, **more)

    def activate(self, *pairs, entity="E1", way=FR_DE):
        return self.do("activate", way, entity=entity, legs=legs(*pairs))["activation"]

    def ask(self, *pairs, entity="E1", way=FR_DE, token=None):
        """The actor's request, unless a token is given. Its `seq` is kept as `last`."""
        message = request(f"asked-{next(self._ids)}", *pairs, way=way, entity=entity)
        reply = self.market.send(token or self.actor, message)
        self.last = reply.get("seq")
        return outcome(reply)

    def correct(self, request=None, **changes):
        """The reply, which may be an error."""
        message = {"op": "correct", "request": request or self.last, "reason": "a slip", **changes}
        return self.market.send(self.token, message)

    def activation(self, number):
        return next(r for r in self.do("activations")["activations"] if r["activation"] == number)

    def mismatches(self):
        return self.do("mismatches")["mismatches"]

    def strikes(self):
        return self.market.do("participant", None, self.actor)["strikes"]

    def notices(self, token):
        return [row["kind"] for row in self.market.do("notices", None, token)["notices"]]
