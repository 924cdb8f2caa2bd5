"""Requests and flows, from decoded messages to the kernel's words.

This runs for every request, so its fields stay plain strings and numbers, each read once and then
remembered. Only the form is checked here: every rule is the kernel's.
"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from msgspec import Meta, field

from gateway.fields import Id, Message, Mw, Name, Part, check_leg_count
from matching.contracts import Contract
from matching.errors import Declined
from matching.grid import Grid
from matching.kernel.layout import BALANCING, IMPLICIT, ORDER_HEAD, STANDARD
from matching.orders import TYPES, Leg, Orders, Record

_REMEMBERED_VALUES = 20_000


class Asked(Part):
    contract: Annotated[str, Meta(max_length=64, examples=["2027-01-12T13:00Z/PT15M"])]
    mw: Annotated[float, Meta(extra_json_schema=Mw.schema)]


class _Order(Message, kw_only=True):
    id: Id
    source: Annotated[str, Meta(max_length=64)] = field(name="from")
    target: Annotated[str, Meta(max_length=64)] = field(name="to")
    legs: Annotated[list[Asked], Meta(min_length=1)]


class Request(_Order, tag="request", kw_only=True):
    purpose: Literal["standard", "balancing"]
    type: Literal["IOC", "AON", "ACE"]
    entity: Name | None = None


class Flow(_Order, tag="flow", kw_only=True):
    type: Literal["IOC", "AON"]


class _Memo(dict[Any, int]):
    def __init__(self, name: str, parse: Callable[[Any], int]) -> None:
        self._name, self._parse = name, parse

    def __missing__(self, key: object) -> int:
        try:
            value = int(self._parse(key))
        except ValueError as error:
            raise Declined("bad_request", f"{self._name}: {error}") from None
        if len(self) >= _REMEMBERED_VALUES:
            self.clear()
        self[key] = value
        return value


_CONTRACTS = _Memo("contract", Contract.parse)
_UNITS = _Memo("mw", Mw.parse)


class Intake:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._zones = _Memo("zone", grid.zone)

    def add(self, orders: Orders, sender: int, received: int, message: Request | Flow) -> None:
        """Add an order to a batch, or raise `Declined` and leave the batch as it was."""
        if isinstance(message, Flow):
            purpose = IMPLICIT
        else:
            purpose = STANDARD if message.purpose == "standard" else BALANCING
            if (message.entity is None) != (purpose == STANDARD):
                raise Declined(
                    "bad_request", "entity: a balancing request names one, and no other does"
                )
        legs, id, zones = message.legs, message.id.encode(), self._zones
        source, target, kind = zones[message.source], zones[message.target], TYPES[message.type]
        words = [received, sender, sender, purpose, kind, source, target, 0, len(id), len(legs)]
        if len(legs) > 1:
            check_leg_count(len(legs))
        for leg in legs:
            words.append(_CONTRACTS[leg.contract])
            words.append(_UNITS[leg.mw])
        if message.type == "ACE" and len(set(words[ORDER_HEAD::2])) < 2:  # Article 19.4c
            raise Declined("bad_request", "legs: ACE needs two or more different contracts")
        orders.words += words
        orders.ids.append(id)

    def order(self, sender: int, message: Request | Flow) -> Record:
        """The same as one object, for a request that is a command of its own."""
        orders = Orders()
        self.add(orders, sender, 0, message)
        words = orders.words
        legs = [Leg(Contract(words[at]), words[at + 1]) for at in range(ORDER_HEAD, len(words), 2)]
        return Record._make((*words[: ORDER_HEAD - 2], message.id, legs, 0, (), b""))
