"""What each party owes or is owed, and how a revision differs from the run before (Article 3(11-12))."""

from calendar import monthrange
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import repeat
from typing import NamedTuple

from matching import calendar
from settlement import limits
from settlement.checks import SettlementError, span_text
from settlement.run import Account, Line, Run


class Earlier(NamedTuple):
    """The results that a revision replaces: whole, even if they were a revision themselves."""

    quarters: range
    revision: int
    final: date
    revisions_until: date
    accounts: dict[str, Account]  # by party


class Item(NamedTuple):
    """One kind of energy, in kWh, with its amount in cents."""

    name: str
    energy: int
    amount: int
    earlier_energy: int
    earlier_amount: int

    @property
    def due(self) -> int:
        return self.amount - self.earlier_amount


class Invoice(NamedTuple):
    number: str
    party: str
    tso: str
    items: tuple[Item, ...]

    @property
    def due(self) -> int:
        """Paid to the TSO, or by it if negative (Article 2(5))."""
        return sum(item.due for item in self.items)

    @property
    def payment(self) -> str:
        return "to the TSO" if self.due > 0 else "by the TSO" if self.due else "none"


@dataclass(frozen=True)
class Results:
    run: Run
    revision: int  # 1 for the first results
    final: date
    revisions_until: date
    invoices: dict[str, Invoice]  # by party, with any that only the earlier run had
    earlier: dict[str, Account] | None
    warnings: list[str]

    def changes(self, party: str) -> Iterator[tuple[int, Line, Line]]:
        """Each quarter that a revision changes, with its line before and after."""
        if self.earlier is not None:
            before: Iterable[Line] = self.earlier.get(party, repeat(Line()))
            after: Iterable[Line] = self.run.accounts.get(party, repeat(Line()))
            rows = zip(self.run.quarters, before, after, strict=False)
            yield from (row for row in rows if row[1] != row[2])


def last_day_for_revisions(final: date, months: int, holidays: Collection[date]) -> date:
    """The last working day that is no more than so many months after the results are final."""
    year, month = divmod(final.year * 12 + final.month - 1 + months, 12)
    day = date(year, month + 1, min(final.day, monthrange(year, month + 1)[1]))
    while day.weekday() >= 5 or day in holidays:
        day -= calendar.DAY
    return day


def issue(
    run: Run, final: date, holidays: Collection[date] = (), earlier: Earlier | None = None
) -> Results:
    if earlier is None:
        until = last_day_for_revisions(final, run.settings.revisions.months, holidays)
        return Results(run, 1, final, until, _invoices(run, 1, {}), None, run.warnings)
    if earlier.quarters != run.quarters:
        raise SettlementError(
            f"a revision covers the same periods as the earlier run, {span_text(earlier.quarters)}, "
            f"and this one covers {span_text(run.quarters)}"
        )
    if final < earlier.final:
        raise SettlementError(f"the earlier run was final on {earlier.final}, after {final}")
    if earlier.revision >= limits.REVISIONS:
        raise SettlementError(f"results have a limit of {limits.REVISIONS} versions")
    revision, until, warnings = earlier.revision + 1, earlier.revisions_until, [*run.warnings]
    if final > until:
        warnings.append(f"a revision had to be asked for by {until}: check that this one was")
    spelling = {name.casefold(): name for name in run.accounts}
    before = {spelling.get(name.casefold(), name): old for name, old in earlier.accounts.items()}
    if gone := [name for name in before if name not in run.accounts]:
        warnings.append(f"no longer a party, so the earlier invoice is reversed: {', '.join(gone)}")
    return Results(run, revision, final, until, _invoices(run, revision, before), before, warnings)


def _invoices(run: Run, revision: int, before: dict[str, Account]) -> dict[str, Invoice]:
    start, end = (
        f"{calendar.moment_of(quarter * calendar.QUARTER_US):%Y%m%d%H%M}"
        for quarter in (run.quarters.start, run.quarters.stop)
    )
    tsos = {name: run.settings.area(name).tso for name in before}  # of any that is no party now
    tsos |= {party.name: party.identity.tso for party in run.parties}
    invoices = {}
    for name in sorted(run.accounts | before):
        new, old = (accounts.get(name, Account()).sum() for accounts in (run.accounts, before))
        items = (
            Item("unintended", new.unintended, new.amount, old.unintended, old.amount),
            Item(
                "containment",
                *(new.containment, new.containment_amount),
                *(old.containment, old.containment_amount),
            ),
            Item("ramping", new.ramping, 0, old.ramping, 0),
        )
        number = f"{name}-{start}-{end}-{revision}"
        invoices[name] = Invoice(number, name, tsos.get(name) or name, items)
    return invoices
