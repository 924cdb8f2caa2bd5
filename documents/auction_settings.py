"""A rule set from its TOML file, completed with the holidays that its working days need."""

import tomllib
from datetime import date

import holidays
import msgspec

from auctions import limits
from auctions.rules import RuleSet
from documents import content
from documents.errors import DocumentError
from matching.complaints import complaint


def read(data: bytes, year: int) -> RuleSet:
    """Holidays that the file does not list come from the `holidays` library, from `year` on."""
    text = content.decode(data)
    try:
        fields = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise DocumentError(f"the file is not valid TOML: {error}") from None
    try:
        rules = msgspec.convert(fields, RuleSet)
    except msgspec.ValidationError as error:
        raise DocumentError(complaint(error, RuleSet)) from None
    until = rules.holidays_until or year + limits.HOLIDAY_YEARS
    found = {
        country: _holidays(country, range(year, min(until, year + limits.HOLIDAY_YEARS) + 1))
        for country in rules.countries
        if country not in rules.holidays
    }
    until = min(until, year + limits.HOLIDAY_YEARS) if found else until
    return msgspec.structs.replace(rules, holidays=rules.holidays | found, holidays_until=until)


def _holidays(country: str, years: range) -> tuple[date, ...]:
    try:
        return tuple(sorted(holidays.country_holidays(country, years=years)))
    except NotImplementedError:
        raise DocumentError(f"holidays: list those of {country}, which are not known") from None
