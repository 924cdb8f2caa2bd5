"""A settlement: the checks, and then energy, price and money for each period (Article 3)."""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from matching import calendar
from settlement import accounting, checks, parties, pricing
from settlement.accounting import Energies
from settlement.exact import cents, rounded
from settlement.inputs import Area, Inputs, Progress, unseen
from settlement.parties import Party
from settlement.settings import Settings


class Period(NamedTuple):
    """Prices are cents for each MWh. Each is rounded from its own exact value."""

    quarter: int
    deviation: Fraction  # mHz
    split: bool
    reference: int
    component: int
    price: int

    def price_for(self, party: Party) -> int:
        return self.reference if party.hvdc else self.price


class Line(NamedTuple):
    """Energies in kWh, and amounts in cents that are paid to the TSO. Ramping is settled at 0."""

    metered: int = 0
    scheduled: int = 0
    virtual: int = 0
    containment: int = 0
    ramping: int = 0
    unintended: int = 0
    amount: int = 0
    containment_amount: int = 0

    @property
    def total(self) -> int:
        return self.amount + self.containment_amount


_WIDTH = len(Line._fields)


class Account:
    """A line for each period, packed: a year of them would be slow and large as objects."""

    def __init__(self) -> None:
        self._words = array("q")

    def add(self, line: Line) -> None:
        self._words.extend(line)

    def __iter__(self) -> Iterator[Line]:
        return map(Line._make, zip(*[iter(self._words)] * _WIDTH, strict=True))

    def sum(self, periods: slice = slice(None)) -> Line:
        """The sum of the lines as they are shown, so that a statement adds up."""
        start, stop, _ = periods.indices(len(self._words) // _WIDTH)
        words = self._words[start * _WIDTH : stop * _WIDTH]
        return Line._make(sum(words[field::_WIDTH]) for field in range(_WIDTH))


@dataclass(frozen=True)
class Run:
    settings: Settings
    quarters: range
    blocks: dict[str, list[str]]  # the names of each one's areas
    periods: list[Period]
    parties: list[Party]
    accounts: dict[str, Account]  # by party
    members: dict[str, Account]  # by area of a group: its energies, and no money
    warnings: list[str]

    def party(self, name: str) -> Party | None:
        return next((party for party in self.parties if party.name == name), None)

    def days(self) -> Iterator[tuple[date, slice]]:
        """Each delivery day with its periods: 92, 96 or 100, unless the run has only part of it."""
        first = self.quarters.start
        for day in calendar.days_of(self.quarters):
            quarters = calendar.quarters_of(day)
            yield day, slice(max(quarters.start - first, 0), quarters.stop - first)


def settle(inputs: Inputs, settings: Settings, progress: Progress = unseen) -> Run:
    progress("checking", 0, 0)
    checks.complete(inputs)
    payers = parties.of(inputs, settings)
    warnings = [*inputs.warnings, *checks.priced(inputs), *checks.balanced(inputs)]
    accounts = {party.name: Account() for party in payers}
    members = {name: Account() for party in payers if party.is_group for name in party.areas}
    blocks = inputs.blocks()
    names = {block: [area.name for area in areas] for block, areas in blocks.items()}
    run = Run(settings, inputs.quarters, names, [], payers, accounts, members, warnings)
    for done, quarter in enumerate(inputs.quarters):
        progress("settling", done, len(inputs.quarters))
        _settle_period(run, inputs, blocks.values(), quarter)
    return run


def _settle_period(run: Run, inputs: Inputs, blocks: Iterable[list[Area]], quarter: int) -> None:
    deviation, split = inputs.deviations[quarter], quarter in inputs.splits
    energies = {area.name: accounting.account(area, quarter, deviation) for area in inputs.areas}
    reference = pricing.mean(
        [
            (
                abs(sum(energies[a.name].containment + energies[a.name].unintended for a in areas)),
                pricing.of_block([area.readings[quarter] for area in areas]),
            )
            for areas in blocks
        ]
    )
    component = 0 if split else pricing.frequency_component(deviation, run.settings.frequency)
    prices = map(cents, (reference, component, reference + component))
    run.periods.append(period := Period(quarter, deviation, split, *prices))

    per_mwh = accounting.units_per_mwh(deviation)
    for party in run.parties:
        if party.is_group:
            own = [energies[name] for name in party.areas]
            total = Energies._make(map(sum, zip(*own, strict=True)))
        else:
            total = energies[party.name]
        run.accounts[party.name].add(_line(total, per_mwh, period.price_for(party)))
    for name, account in run.members.items():
        account.add(_line(energies[name], per_mwh, 0))


def _line(energies: Energies, per_mwh: int, price: int) -> Line:
    """Amounts come from the rounded price and the unrounded energy."""
    per_kwh = per_mwh // 1000
    shown = [rounded(energy, per_kwh) for energy in energies]
    shown.append(rounded(energies.unintended * price, per_mwh))
    shown.append(rounded(energies.containment * price, per_mwh))
    return Line._make(shown)
