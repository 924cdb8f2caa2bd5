"""The JSON of RTE's data portal: series between two countries, each a list of dated values."""

from collections.abc import Iterator
from decimal import Decimal

import msgspec

from documents import content, directions, numbers, steps
from documents.curves import Budget, Draft
from documents.directions import Ends
from documents.errors import DocumentError, at
from matching import calendar
from matching.errors import quoted


class _Value(msgspec.Struct, gc=False):
    start_date: str
    end_date: str
    value: Decimal | None


class _Series(msgspec.Struct):
    values: list[_Value]
    sender_country_eic_code: str
    receiver_country_eic_code: str
    type: str = ""


class Answer:
    def __init__(self, data: bytes) -> None:
        try:
            parts = msgspec.json.decode(content.decode(data), type=dict[str, msgspec.Raw])
        except msgspec.ValidationError:
            parts = {}
        except (msgspec.DecodeError, RecursionError) as error:
            raise DocumentError(f"the JSON is damaged or cut short: {error}") from None
        if said := parts.get("error_description") or parts.get("error"):
            text = bytes(said)[:500].decode(errors="replace")
            raise DocumentError(f"this is an error message, not data. It says: {text}")
        lists = {name: raw for name, raw in parts.items() if memoryview(raw)[0] == ord("[")}
        if len(lists) != 1:
            raise DocumentError("the JSON is not RTE's, which is an object with one list of series")
        ((self.resource, self._raw),) = lists.items()  # such as "ntc"

    def series(self, budget: Budget) -> Iterator[tuple[Ends, str, Draft]]:
        """Each with its direction and its type, such as WEEKLY."""
        try:
            found = msgspec.json.decode(self._raw, type=list[_Series])
        except (msgspec.DecodeError, RecursionError) as error:
            raise DocumentError(
                f"{quoted(self.resource)} is not a list of RTE's series: {error}"
            ) from None
        for n, series in enumerate(found, 1):
            kind = series.type.upper()[:40]
            draft = budget.draft(f"series {n} ({kind})" if kind else f"series {n}")
            with at(draft.name):
                ends = directions.ends(
                    series.sender_country_eic_code, series.receiver_country_eic_code
                )
                for value in series.values:
                    if value.value is not None:
                        span = map(calendar.parse_instant, (value.start_date, value.end_date))
                        draft.add(
                            steps.quarters(*span), numbers.units(numbers.strict(str(value.value)))
                        )
            yield ends, kind, draft
