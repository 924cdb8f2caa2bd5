"""A party's statement as a `FinancialSettlementReport_MarketDocument`, version 1.1."""

from collections.abc import Iterable
from decimal import Decimal

from documents import markup
from documents.errors import DocumentError
from documents.markup import Fields
from matching import zones
from settlement.exact import euros, mwh, shown
from settlement.invoices import Results
from settlement.parties import Party
from settlement.run import Run

_NAMESPACE = "urn:iec62325.351:tc57wg16:451-6:financialsettlementreportdocument:1:1"
_FINANCIAL_SETTLEMENT, _FSKAR, _FINAL = "B44", "A57", "A02"
_SETTLEMENT_RESPONSIBLE, _LFC_OPERATOR = "A54", "A48"
_ACTIVE_ENERGY = "8716867000030"
_UNINTENDED, _CONTAINMENT, _RAMPING = "A21", "C34", "C36"
_UNINTENDED_PRICE, _CONTAINMENT_PRICE, _RAMPING_PRICE = "C33", "C35", "C37"
_DEVIATION = "C38"


def _area_code(party: Party) -> str:
    return party.identity.eic or zones.EIC_OF_ZONE.get(party.name.upper(), "")


def check(run: Run) -> None:
    """Documents name everyone by EIC code, and none is ever made up."""
    lacking = [] if run.settings.issuer_eic else ["issuer_eic"]
    for party in run.parties:
        section = f"{'groups' if party.is_group else 'areas'}.{party.name}"
        codes = {"eic": _area_code(party), "tso_eic": party.identity.tso_eic}
        lacking += [f"{section}.{key}" for key, code in codes.items() if not code]
    if lacking:
        more = f" and {len(lacking) - 6} more" * (len(lacking) > 6)
        raise DocumentError(f"XML needs EIC codes in the settings: {', '.join(lacking[:6])}{more}")


def write(party: Party, results: Results, now: int) -> bytes:
    """Whole values, in a revision too. Quantities are signed: positive is out of the area."""
    run, settings, area = results.run, results.run.settings, _area_code(party)
    receiver = party.identity.tso_eic
    head = {
        "mRID": markup.identifier("settlement", area, receiver, run.quarters),
        "revisionNumber": results.revision,
        "type": _FINANCIAL_SETTLEMENT,
        "process.processType": _FSKAR,
        **markup.parties(settings.issuer_eic, _SETTLEMENT_RESPONSIBLE, receiver, _LFC_OPERATOR),
        "createdDateTime": markup.created(now),
        "period.timeInterval": run.quarters,
        "domain.mRID": settings.synchronous_area_eic,
        "docStatus": {"value": _FINAL},
    }
    root = markup.document("FinancialSettlementReport_MarketDocument", _NAMESPACE, head)

    def add(business: str, points: Iterable[Fields], unit: str = "MWH") -> None:
        fields = {
            "mRID": business,
            "businessType": business,
            "product": _ACTIVE_ENERGY,
            "curveType": "A01",
            "measurement_Unit.name": unit,
            "currency_Unit.name": "EUR" if unit == "MWH" else None,
            **markup.domains(area, settings.synchronous_area_eic),
        }
        markup.add_period(markup.add(root, "TimeSeries", fields), run.quarters, points)

    lines = list(run.accounts[party.name])
    prices = [_point(euros(period.price_for(party))) for period in run.periods]
    add(_UNINTENDED, (_point(mwh(line.unintended), line.amount) for line in lines))
    add(_UNINTENDED_PRICE, prices)
    add(_CONTAINMENT, (_point(mwh(line.containment), line.containment_amount) for line in lines))
    add(_CONTAINMENT_PRICE, prices)
    add(_RAMPING, (_point(mwh(line.ramping), 0) for line in lines))
    add(_RAMPING_PRICE, (_point(euros(0)) for _ in lines))
    add(_DEVIATION, (_point(shown(period.deviation, 3)) for period in run.periods), "MTZ")
    until = f"A revision may be asked for until {results.revisions_until}."
    markup.add(root, "Reason", {"code": "A95", "text": until})  # complementary information
    return markup.serialise(root)


def _point(quantity: Decimal, amount: int | None = None) -> Fields:
    money = None if amount is None else euros(amount)
    return {"quantity": quantity, "monetaryValue_Quantity.quantity": money}
