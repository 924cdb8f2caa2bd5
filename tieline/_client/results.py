"""What the typed calls return. A list of any of these rows goes straight into a DataFrame."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, Literal

from tieline._client.values import Contract, Reply, replied

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class Transfer:
    """Megawatts from one zone to another: a step of a route, or a cell of the hub-to-hub matrix."""

    source: str
    target: str
    mw: Decimal


@dataclass(frozen=True, slots=True)
class Leg:
    """What one contract of a request got. Only a flow's has a route."""

    contract: Contract
    mw: Decimal
    route: tuple[Transfer, ...]


@dataclass(frozen=True, slots=True)
class Result:
    """The answer to a request, a flow or a reversal. What it allocates is an obligation."""

    id: str
    seq: int
    time: datetime  # of receipt, to the microsecond
    status: Literal["full", "partial", "none"]
    legs: tuple[Leg, ...]
    source: str | None = None  # `reverse` does not know the zones
    target: str | None = None
    purpose: str | None = None
    reverses: int | None = None  # only in `allocations`

    def rows(self) -> list[dict[str, Any]]:
        """One flat row for each leg."""
        names = "id", "seq", "time", "status", "source", "target", "purpose"
        head = {name: getattr(self, name) for name in names}
        return [
            head | {"contract": leg.contract, "start": leg.contract.start, "mw": leg.mw}
            for leg in self.legs
        ]


@dataclass(frozen=True, slots=True)
class Capacity:
    """One contract of a direction. Its amounts are None until they are published."""

    contract: Contract
    start: datetime
    label: str
    initial: Decimal | None
    offered: Decimal | None
    available: Decimal | None
    state: str  # "open", or the code with which a standard request would be refused


@dataclass(frozen=True, slots=True)
class Quarter:
    """One published quarter-hour of a direction, in a local book."""

    source: str
    target: str
    contract: Contract
    start: datetime
    initial: Decimal
    offered: Decimal
    available: Decimal


@dataclass(frozen=True, slots=True)
class Position:
    """What a participant holds in one quarter-hour: `net = earlier + forward - reverse`."""

    contract: Contract
    start: datetime
    label: str
    forward: Decimal
    reverse: Decimal
    earlier: Decimal
    net: Decimal


def _exact(number: float) -> Decimal:
    """A float prints as the shortest text that means it, which is the text that the server sent."""
    return Decimal(str(number))


def _amounts(row: Reply, *names: str) -> list[Any]:
    return [None if row[name] is None else _exact(row[name]) for name in names]


def transfer(row: Reply) -> Transfer:
    return Transfer(row["from"], row["to"], _exact(row["mw"]))


def result(reply: Reply) -> Result:
    legs = tuple(
        Leg(replied(leg["contract"]), _exact(leg["mw"]), tuple(map(transfer, leg.get("route", ()))))
        for leg in reply["legs"]
    )
    time = _EPOCH + timedelta(microseconds=reply["ts"])
    asked = map(reply.get, ("from", "to", "purpose", "reverses"))
    return Result(reply["id"], reply["seq"], time, reply["status"], legs, *asked)


def capacity(row: Reply) -> Capacity:
    contract = replied(row["contract"])
    initial, offered, available = _amounts(row, "initial", "offered", "available")
    return Capacity(
        contract, contract.start, row["label"], initial, offered, available, row["state"]
    )


def quarter(row: Reply) -> Quarter:
    contract, amounts = replied(row["contract"]), _amounts(row, "initial", "offered", "available")
    return Quarter(row["from"], row["to"], contract, contract.start, *amounts)


def position(row: Reply) -> Position:
    contract = replied(row["contract"])
    amounts = _amounts(row, "forward", "reverse", "earlier", "net")
    return Position(contract, contract.start, row["label"], *amounts)
