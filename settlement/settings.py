"""What the TSOs have agreed. `config/settlement.toml` explains each setting."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from matching.errors import quoted
from settlement import limits

Text = Annotated[str, Meta(max_length=200)]


def check_name(name: str) -> None:
    if not 0 < len(name) <= limits.NAME_CHARACTERS or not name.isprintable():
        most = limits.NAME_CHARACTERS
        raise ValueError(f"{quoted(name)} is not a name of 1 to {most} printable characters")


def _check(name: str, value: Decimal, low: Decimal | int, high: int) -> None:
    if not value.is_finite() or not low <= value <= high:
        raise ValueError(f"{name} must be from {low:,} to {high:,}")
    if value != round(value, 6):
        raise ValueError(f"{name} has more than six decimals")


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Frequency(Section, frozen=True):
    """Article 8(1)(b). The slope applies to the signed deviation."""

    dead_band_mhz: Decimal = Decimal(20)
    cap_mhz: Decimal = Decimal(100)
    slope_eur_per_mwh_per_mhz: Decimal = Decimal(-2)

    def __post_init__(self) -> None:
        steepest = limits.SLOPE_EUR_PER_MWH_PER_MHZ
        _check("dead_band_mhz", self.dead_band_mhz, 0, limits.DEVIATION_MHZ)
        _check("cap_mhz", self.cap_mhz, self.dead_band_mhz, limits.DEVIATION_MHZ)
        _check("slope_eur_per_mwh_per_mhz", self.slope_eur_per_mwh_per_mhz, -steepest, steepest)


class Revisions(Section, frozen=True):
    months: Annotated[int, Meta(ge=1, le=limits.REVISION_MONTHS)] = 5
    countries: tuple[str, ...] = ()  # whose public holidays are not working days
    holidays: tuple[date, ...] = ()


class Identity(Section, frozen=True):
    """How invoices and market documents name a party."""

    eic: str = ""
    tso: Text = ""
    tso_eic: str = ""


class AreaSettings(Identity, frozen=True):
    block: str = ""
    k_mw_per_hz: Decimal | None = None
    zone: str = ""
    sequence: Annotated[int, Meta(ge=1, le=999)] = 1
    hvdc: bool = False

    def __post_init__(self) -> None:
        if self.block:
            check_name(self.block)
        if self.k_mw_per_hz is not None:
            _check("k_mw_per_hz", self.k_mw_per_hz, 0, limits.K_MW_PER_HZ)


class Group(Identity, frozen=True):
    areas: tuple[str, ...] = ()  # none: all those of the block that has the group's name


class Settings(Section, frozen=True):
    settle_by: Literal["area", "block"] = "area"
    issuer: Text = ""
    issuer_eic: str = ""
    synchronous_area_eic: str = "10YEU-CONT-SYNC0"
    frequency: Frequency = Frequency()
    revisions: Revisions = Revisions()
    areas: Annotated[dict[str, AreaSettings], Meta(max_length=limits.AREAS)] = {}
    groups: Annotated[dict[str, Group], Meta(max_length=limits.AREAS)] = {}

    def __post_init__(self) -> None:
        for names in self.areas, self.groups:
            seen: dict[str, str] = {}
            for name in names:
                check_name(name)
                if (other := seen.setdefault(name.casefold(), name)) != name:
                    raise ValueError(f"{other} and {name} are one name: keep one")

    def area(self, name: str) -> AreaSettings:
        found = (area for key, area in self.areas.items() if key.casefold() == name.casefold())
        return next(found, AreaSettings())
