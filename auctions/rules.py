"""The two rule sets, as settings. An operator sends them in, so they are journalled and stored.

A border is named `FR-ES` and a direction `FR>ES`. Times of day are Central European.
"""

from datetime import date, time
from fractions import Fraction
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from auctions import limits, money, workdays
from auctions.admission import HORIZONS, Horizon, Rules
from matching import calendar, zones
from matching.calendar import DAY
from matching.errors import Declined, quoted
from matching.market import Market
from matching.tables import Table

Product = Literal["base", "peak", "off_peak"]
Stage = Literal["long_term", "daily", "intraday_1", "intraday_2"]  # rights nominated together
STAGES: tuple[Stage, ...] = ("long_term", "daily", "intraday_1", "intraday_2")

Count = Annotated[int, Meta(ge=0, le=1_000)]
Minutes = Annotated[int, Meta(ge=0, le=100_000)]
Hour = Annotated[int, Meta(ge=0, le=24)]
Figure = Annotated[str, Meta(pattern=r"^-?[0-9]{1,12}(\.[0-9]{1,2})?$")]
Sum = Annotated[str, Meta(pattern=r"^[0-9]{1,12}(\.[0-9]{1,2})?$")]
Code = Annotated[str, Meta(pattern=r"^[A-Z0-9-]{16}$")]
Word = Annotated[str, Meta(pattern=r"^[A-Z0-9_]{1,16}$")]


class Setting(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Gate(Setting, frozen=True):
    """A nomination deadline, for the hours from `first_hour` on."""

    at: time
    days_before: Annotated[int, Meta(ge=0, le=1)] = 1
    first_hour: Annotated[int, Meta(ge=0, le=23)] = 0

    def instant(self, day: date) -> int:
        return calendar.wall_clock(day - self.days_before * DAY, self.at)


class Session(Setting, frozen=True):
    """The timetable of a daily or intraday auction, and the gates for its rights."""

    opens: time
    closes: time
    nominate: Annotated[tuple[Gate, ...], Meta(min_length=1, max_length=24)]
    days_before: Annotated[int, Meta(ge=0, le=1)] = 1
    first_hour: Annotated[int, Meta(ge=0, le=23)] = 0
    public_after_minutes: Minutes = 0


class Peak(Setting, frozen=True):
    from_hour: Hour = 8
    to_hour: Hour = 20
    saturdays: bool = False


class Way(Setting, frozen=True):
    """What may differ between a border's two directions."""

    monthly_products: tuple[Product, ...] = ("base",)
    peak_skips_holidays_of: Word | None = None
    yearly_auctions: Count = 1
    long_term_cap_mw: Annotated[int, Meta(ge=1, le=limits.MW)] | None = None
    invoiced_by: Annotated[str, Meta(min_length=1, max_length=40)] | None = None
    spread_cap: Sum | None = None
    safety_percent: Count = 100  # of the original price, where the spread is not paid
    cancellation_percent: Count = 100
    cancelled_daily_percent: Count | None = None  # for unused rights; or else `safety_percent`
    reduce_until: Literal["authorisation", "nomination"] = "nomination"
    reduce_nominations: Literal["never", "spread", "original_price"] = "never"


class Border(Setting, frozen=True):
    zones: tuple[Word, Word]
    daily: Session
    authorise_at: time
    nominate_long_term_at: time  # on the day before delivery
    authorise_in: Literal["weekdays", "days"] = "weekdays"  # two of them before delivery
    intraday: Annotated[tuple[Session, ...], Meta(max_length=2)] = ()
    ways: dict[str, Way] = {}
    hubs: dict[Word, Word] = {}  # the bidding zone that stands for a country
    coupling: Literal["none", "shadow", "daily"] = "none"  # by what replaces it if it fails
    pays_spread: bool = False
    peak: Peak = Peak()
    maintenance: bool = False
    prompt_authorisation: bool = False
    reduce_daily: bool = False
    reduce_nominations_for: Word | None = None
    equivalent_days: Count | None = None
    day_ahead_closes: time = time(12)
    intraday_closes_minutes: Minutes = 60


class RuleSet(Setting, frozen=True):
    name: Rules
    office: Annotated[str, Meta(min_length=1, max_length=40)]
    office_eic: Code
    working_days_of: tuple[Word, ...]
    bids_per_block: Annotated[int, Meta(ge=1, le=100)]
    ecb_rate_percent: Figure
    interest_points: Figure
    minimum_interest: Sum
    borders: Annotated[tuple[Border, ...], Meta(min_length=1, max_length=200)]
    missing_reference_fee: Sum = "0"
    minimum_guarantee: Sum = "0"
    areas: dict[Word, Code] = {}  # the EIC codes of zones that are no bidding zone of the grids
    # By country. They come from a library, whose next release must not change a past outcome.
    holidays: dict[Word, Annotated[tuple[date, ...], Meta(max_length=2_000)]] = {}
    holidays_until: Annotated[int, Meta(ge=0, le=9_999)] = 0

    @property
    def days_off(self) -> frozenset[date]:
        return frozenset().union(*(self.holidays[country] for country in self.working_days_of))

    @property
    def countries(self) -> list[str]:
        """Those whose holidays matter."""
        peak = [way.peak_skips_holidays_of for b in self.borders for way in b.ways.values()]
        return sorted({*self.working_days_of, *filter(None, peak)})

    @property
    def interest_rate(self) -> Fraction:
        return (money.number(self.ecb_rate_percent) + money.number(self.interest_points)) / 100

    def working_days_after(self, instant: int, count: int) -> int:
        return workdays.shifted_instant(instant, count, self.days_off)


RULE_SETS = Table("auction_rules", str, RuleSet)


class Terms(NamedTuple):
    """All the settings that hold for one direction."""

    name: str
    rules: RuleSet
    border: Border
    way: Way

    @property
    def har(self) -> bool:
        return self.rules.name == "har"

    @property
    def hubs(self) -> tuple[str, str]:
        source, target = (self.border.hubs.get(zone, zone) for zone in self.name.split(">"))
        return source, target

    @property
    def areas(self) -> list[str]:
        """The EIC codes of its two ends."""
        return [(zones.EIC_OF_ZONE | self.rules.areas)[zone] for zone in self.name.split(">")]

    @property
    def horizons(self) -> list[Horizon]:
        shadow = self.border.coupling == "shadow"
        held = {"daily": not shadow, "shadow": shadow, "intraday": bool(self.border.intraday)}
        return [horizon for horizon in HORIZONS[self.rules.name] if held.get(horizon, True)]

    @property
    def stages(self) -> tuple[Stage, ...]:
        return STAGES[: 2 + len(self.border.intraday)]

    def session(self, stage: Stage) -> Session:
        return (self.border.daily, *self.border.intraday)[STAGES.index(stage) - 1]

    def gates(self, stage: Stage) -> tuple[Gate, ...]:
        if stage == "long_term":
            return (Gate(at=self.border.nominate_long_term_at),)
        return self.session(stage).nominate

    def authorisation_time(self, day: date) -> int:
        """When yearly and monthly rights are authorised for a day (IFE 7.04; HAR 7.01)."""
        by_weekdays = self.border.authorise_in == "weekdays"
        sent = workdays.shifted(day, -2) if by_weekdays else day - 2 * DAY
        return calendar.wall_clock(sent, self.border.authorise_at)

    def issuer(self, horizon: str) -> str:
        """Who invoices. In `ife`, the office does so for intraday rights (IFE 8.02)."""
        return (
            self.way.invoiced_by
            if self.way.invoiced_by and horizon != "intraday"
            else self.rules.office
        )


def reverse(way: str) -> str:
    return ">".join(reversed(way.split(">")))


def ways_of(rules: RuleSet) -> list[str]:
    return [">".join(ends) for b in rules.borders for ends in (b.zones, b.zones[::-1])]


def hubs(market: Market) -> set[str]:
    """The bidding zones whose prices make a spread."""
    borders = (border for rules in market[RULE_SETS].values() for border in rules.borders)
    return {border.hubs.get(zone, zone) for border in borders for zone in border.zones}


def issuers(rules: RuleSet) -> list[str]:
    named = (way.invoiced_by for border in rules.borders for way in border.ways.values())
    return sorted({rules.office, *filter(None, named)})


def rule_set(market: Market, name: str) -> RuleSet:
    if name not in market[RULE_SETS]:
        raise Declined("not_found", f"rules: {name} is not set up; see `tieline auction setup`")
    return market[RULE_SETS][name]


def terms(market: Market, way: str) -> Terms:
    """By a direction whose zones are named as in the settings, by their hubs or by EIC code."""
    for rules in market[RULE_SETS].values():
        named = {code: zone for zone, code in rules.areas.items()}
        asked = [named.get(zone, zone) for zone in way.split(">")]
        for border in rules.borders:
            country = {hub: zone for zone, hub in border.hubs.items()}
            ends = [country.get(zone, zone) for zone in asked]
            if sorted(ends) == sorted(border.zones):
                name = ">".join(ends)
                return Terms(name, rules, border, border.ways.get(name, Way()))
    raise Declined("unknown_border", f"no auctions are set up for {quoted(way)}")


def install(market: Market, rules: RuleSet) -> None:
    """Adopt or revise a rule set. Auctions that are announced keep their times."""
    try:
        _check(market, rules)
    except ValueError as error:
        raise Declined("bad_request", f"settings: {error}") from None
    market[RULE_SETS].put(rules.name, rules)


def _check(market: Market, rules: RuleSet) -> None:
    ways = ways_of(rules)
    others = [way for r in market[RULE_SETS].values() if r.name != rules.name for way in ways_of(r)]
    for border in rules.borders:
        name = ">".join(border.zones)
        if ways.count(name) > 1 or name in others:
            raise ValueError(f"{name} is listed twice, or belongs to the other rule set")
        for zone in (*border.zones, *border.hubs.values()):
            if zones.short_name(zone) != zone:
                raise ValueError(f"write {zone} as {zones.short_name(zone)}")
        if unknown := sorted(set(border.zones) - zones.EIC_OF_ZONE.keys() - rules.areas.keys()):
            raise ValueError(f"areas: give the EIC code of {unknown[0]}")
        local = (border.authorise_at, border.nominate_long_term_at, border.day_ahead_closes)
        if any(at.tzinfo for at in local):
            raise ValueError(f"{name}: write Central European times, without an offset")
        if (
            border.peak.from_hour >= border.peak.to_hour
            or border.peak.to_hour - border.peak.from_hour == 24
        ):
            raise ValueError(f"{name}: the peak is a part of the day, from_hour before to_hour")
        if strange := sorted(set(border.ways) - {name, reverse(name)}):
            raise ValueError(f"{quoted(strange[0])} is not a direction of {'-'.join(border.zones)}")
        if rules.name == "har" and border.intraday:
            raise ValueError("the har rules have no intraday auctions")
        for session in (border.daily, *border.intraday):
            _check_session(name, session)
    for border in market[RULE_SETS].get(rules.name, rules).borders:
        name = ">".join(border.zones)
        kept = next((b for b in rules.borders if set(b.zones) == set(border.zones)), None)
        if kept is None or len(kept.intraday) < len(border.intraday):
            raise ValueError(
                f"{name} and its intraday auctions must stay, as rights may refer to them"
            )
    if missing := [country for country in rules.countries if country not in rules.holidays]:
        raise ValueError(f"holidays: those of {', '.join(missing)} are missing")
    if rules.holidays_until <= calendar.day_of(market.now).year:
        raise ValueError("holidays_until: the holidays must cover next year at least")


def _check_session(name: str, session: Session) -> None:
    order = [(-session.days_before, session.opens), (-session.days_before, session.closes)]
    order += [(-gate.days_before, gate.at) for gate in session.nominate]
    if any(at.tzinfo for _, at in order) or order != sorted(set(order)):
        raise ValueError(
            f"{name}: local times must rise from opens to closes to each nomination gate"
        )
    first_hours = [gate.first_hour for gate in session.nominate]
    if first_hours != sorted(set(first_hours)):
        raise ValueError(f"{name}: each nomination gate starts at a later hour than the one before")
    if session.nominate[0].first_hour != session.first_hour:
        raise ValueError(f"{name}: the first nomination gate must cover the auction's first hour")
