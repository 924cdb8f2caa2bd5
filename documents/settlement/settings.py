"""A settlement's settings from their TOML file, and the holidays that they name."""

import tomllib
from datetime import date
from decimal import Decimal
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from documents import content, directions
from documents.errors import DocumentError, at
from matching.complaints import complaint
from matching.errors import quoted
from matching.participants import parse_eic
from settlement.settings import AreaSettings, Group, Identity, Revisions, Settings

T = TypeVar("T")


def read(data: bytes) -> Settings:
    try:
        tree = tomllib.loads(content.decode(data), parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise DocumentError(f"the file is not valid TOML: {error}") from None
    # One by one, because msgspec's message does not say under which name a mistake is.
    for section, kind in ("areas", AreaSettings), ("groups", Group):
        if isinstance(named := tree.get(section), dict):
            for name, fields in named.items():
                with at(f"{section}.{name[:64]}"):
                    named[name] = _checked(_convert(fields, kind))
    with at(""):
        settings: Settings = _convert(tree, Settings)
    with at("issuer_eic"):
        issuer = settings.issuer_eic and parse_eic(settings.issuer_eic)
    with at("synchronous_area_eic"):
        domain = parse_eic(settings.synchronous_area_eic)
    holidays_of(settings.revisions, date(2000, 1, 1))
    return replace(settings, issuer_eic=issuer, synchronous_area_eic=domain)


def _convert(fields: object, kind: type[T]) -> T:
    try:
        return msgspec.convert(fields, kind)
    except msgspec.ValidationError as error:
        raise DocumentError(complaint(error, kind)) from None


def _checked(party: Identity) -> Identity:
    if isinstance(party, AreaSettings) and party.zone:
        party = replace(party, zone=directions.zone(party.zone))
    eic, tso_eic = (code and parse_eic(code) for code in (party.eic, party.tso_eic))
    return replace(party, eic=eic, tso_eic=tso_eic)


def holidays_of(revisions: Revisions, final: date) -> set[date]:
    """All that may fall between the day on which results are final and the last for a revision."""
    days, years = (
        set(revisions.holidays),
        range(final.year, final.year + revisions.months // 12 + 2),
    )
    for country in revisions.countries:
        import holidays

        try:
            days.update(holidays.country_holidays(country.upper(), years=years))
        except NotImplementedError:
            unknown = f"the holidays of {quoted(country)} are not known"
            raise DocumentError(f"revisions.countries: {unknown}: list them instead") from None
    return days
