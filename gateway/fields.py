"""The values that messages are made of. Each is checked and normalised as it is decoded."""

from datetime import date
from typing import Annotated, Any, ClassVar, Self, TypedDict

from msgspec import Meta, Struct, field

from matching import amounts, calendar, contracts, limits, participants, zones
from matching.errors import Declined
from matching.grid import Grid
from matching.orders import Leg

Id = Annotated[str, Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
Name = Annotated[str, Meta(min_length=1, max_length=limits.NAME_CHARACTERS)]
Text = Annotated[str, Meta(min_length=1, max_length=limits.TEXT_CHARACTERS)]
Seq = Annotated[int, Meta(ge=0, le=1 << 53)]
Number = Annotated[int, Meta(ge=1, le=1 << 53)]
PageSize = Annotated[int, Meta(ge=1, le=limits.PAGE_ROWS)]


class Value:
    """A field type of our own. `parse` raises ValueError, and msgspec adds the field's name."""

    __slots__ = ()
    schema: ClassVar[dict[str, Any]]

    @classmethod
    def parse(cls, value: Any) -> Self:
        raise NotImplementedError

    def written(self) -> object:
        return str.__str__(self) if isinstance(self, str) else str(self)


class Zone(str, Value):
    __slots__ = ()
    schema: ClassVar = {
        "type": "string",
        "description": "A short name or an EIC code.",
        "examples": ["FR"],
    }

    @classmethod
    def parse(cls, value: str) -> Self:
        return cls(zones.short_name(value))


class Eic(str, Value):
    __slots__ = ()
    schema: ClassVar = {
        "type": "string",
        "description": "A party's EIC code.",
        "examples": ["10XFR-RTE------Q"],
    }

    @classmethod
    def parse(cls, value: str) -> Self:
        return cls(participants.parse_eic(value))


class Contract(contracts.Contract, Value):
    __slots__ = ()
    schema: ClassVar = {"type": "string", "examples": ["2027-01-12T13:00Z/PT15M"]}


class Instant(int, Value):
    __slots__ = ()
    schema: ClassVar = {
        "type": "string",
        "description": "With an offset.",
        "examples": ["2027-01-12T13:00Z"],
    }

    @classmethod
    def parse(cls, value: str) -> Self:
        return cls(calendar.parse_instant(value))

    def written(self) -> str:
        return calendar.instant_text(self)

    def quarter(self, name: str, width: int = 1) -> int:
        """The quarter that starts at this instant, which the field `name` holds."""
        if self % (width * calendar.QUARTER_US):
            raise Declined(
                "bad_request",
                f"{name}: {self.written()} is not on a multiple of {width * 15} minutes",
            )
        return self // calendar.QUARTER_US


class Day(date, Value):
    __slots__ = ()
    schema: ClassVar = {
        "type": "string",
        "format": "date",
        "description": "A Central European day.",
    }

    @classmethod
    def parse(cls, value: str) -> Self:
        try:
            day = cls.fromisoformat(value)
        except ValueError:
            raise ValueError("not a day such as 2027-01-12") from None
        calendar.check_year(day)
        return day

    @property
    def date(self) -> date:
        """The plain `date`, which tables can store."""
        return date(self.year, self.month, self.day)


class Width(int, Value):
    """A resolution, in quarters."""

    __slots__ = ()
    schema: ClassVar = {"type": "string", "enum": ["PT15M", "PT30M", "PT60M", "PT1H"]}

    @classmethod
    def parse(cls, value: str) -> Self:
        return cls(contracts.parse_width(value))

    def written(self) -> str:
        return f"PT{self * 15}M"


QUARTER_HOUR = Width(1)


class SignedMw(int, Value):
    """Megawatts on the wire, units of 0.01 MW here."""

    __slots__ = ()
    schema: ClassVar = {"type": "number", "description": "MW, with at most two decimals."}

    @classmethod
    def parse(cls, value: float) -> Self:
        return cls(amounts.to_units(value))

    def written(self) -> float:
        return amounts.to_mw(self)


class Mw(SignedMw):
    __slots__ = ()
    schema: ClassVar = SignedMw.schema | {"minimum": 0.01, "maximum": 100_000}

    @classmethod
    def parse(cls, value: float) -> Self:
        units = super().parse(value)
        if units <= 0:
            raise ValueError(f"{value} MW is below the least amount, 0.01 MW")
        return units


def parse_value(kind: type[Value], value: object) -> Value:
    expected = kind.schema["type"]
    if type(value) not in ((str,) if expected == "string" else (int, float)):
        raise ValueError(f"Expected a {expected}")
    return kind.parse(value)


def write_value(value: Value) -> object:
    return value.written()


class Part(Struct, forbid_unknown_fields=True, kw_only=True, omit_defaults=True, gc=False):
    """An object in a message. A misspelt field must never become an obligation, so it is an error."""


class Message(Part, tag_field="op", kw_only=True):
    id: Id | None = None


class OnDirection(Message, kw_only=True):
    source: Zone = field(name="from")
    target: Zone = field(name="to")

    def direction(self, grid: Grid) -> int:
        return grid.direction(self.source, self.target)


class MaybeOnDirection(Message, kw_only=True):
    source: Zone | None = field(name="from", default=None)
    target: Zone | None = field(name="to", default=None)

    def direction(self, grid: Grid) -> int | None:
        if self.source is None and self.target is None:
            return None
        if self.source is None or self.target is None:
            raise Declined("bad_request", "from and to go together: give both or neither")
        return grid.direction(self.source, self.target)


class Amount(Part):
    contract: Contract
    mw: Mw


Amounts = Annotated[list[Amount], Meta(min_length=1)]


def check_leg_count(count: int) -> None:
    if count > limits.LEGS:
        raise Declined("too_large", f"legs: {count} are more than the limit of {limits.LEGS}")


def legs_of(amounts: list[Amount]) -> list[Leg]:
    check_leg_count(len(amounts))
    return [Leg(amount.contract, int(amount.mw)) for amount in amounts]


# Replies are TypedDicts. Those that name a direction build on this one, since `from` is a keyword.
Way = TypedDict("Way", {"from": str, "to": str})


def way(grid: Grid, direction: int) -> Way:
    source, target = grid.ends(direction)
    return {"from": source, "to": target}
