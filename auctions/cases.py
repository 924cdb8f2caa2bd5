"""One block cleared from its inputs alone, with no market: what `tieline auction clear` does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from auctions import admission, clearing, money
from auctions.admission import Horizon, Rules
from auctions.clearing import Bids, Verdict


class Entry(NamedTuple):
    """A bid as it was written, valid or not."""

    participant: str
    mw: str
    price: str
    submission: str | None = None


class Bid(NamedTuple):
    bidder: str
    mw: int
    price: int


@dataclass(frozen=True)
class Case:
    rules: Rules
    horizon: Horizon
    offered_mw: int
    hours: int
    bids: Sequence[Entry]  # in order of arrival
    direction: str = ""
    credit: Mapping[str, money.Exact] = field(default_factory=dict)  # cents


class Fate(NamedTuple):
    status: Literal["won", "partial", "lost", "rejected", "superseded"]
    mw: int
    why: str


class Outcome(NamedTuple):
    price: int
    allocated: dict[str, int]
    fates: list[Fate]
    round_prices: list[int]

    def with_status(self, status: str) -> list[int]:
        return [n for n, fate in enumerate(self.fates) if fate.status == status]


def decide(case: Case) -> Outcome:
    fates: dict[int, Fate] = {}
    standing: dict[str, dict[int, Bid]] = {}
    for participant, indexes in _submissions(case):
        earlier = standing.get(participant, {})
        try:
            new = {n: _bid(n, case.bids[n]) for n in indexes}
            bids = new if case.rules == "ife" else earlier | new
            _check(case, participant, list(bids.values()))
        except ValueError as error:
            whole = "its submission is rejected whole: " if len(indexes) > 1 else ""
            fates |= dict.fromkeys(indexes, Fate("rejected", 0, f"{whole}{error}"))
            continue
        replaced = Fate("superseded", 0, "a later valid file replaced it")
        fates |= dict.fromkeys(earlier.keys() - bids.keys(), replaced)
        standing[participant] = bids
    valid = dict(sorted(pair for bids in standing.values() for pair in bids.items()))
    cleared = _clear(case, list(valid.values()))
    allocated = dict.fromkeys((entry.participant for entry in case.bids), 0)
    decided = zip(valid.items(), cleared.served.tolist(), cleared.verdicts.tolist(), strict=True)
    for (n, bid), mw, verdict in decided:
        allocated[bid.bidder] += mw
        why = clearing.EXPLANATIONS[verdict]
        if verdict in (Verdict.CREDIT, Verdict.DROPPED):
            fates[n] = Fate("rejected", 0, why)
            continue
        if 0 < mw < bid.mw and verdict in (Verdict.ABOVE, Verdict.UNCONGESTED):
            why = f"trimmed, as a bidder's shadow bids count only up to the offer; {why}"
        fates[n] = Fate("won" if mw == bid.mw else "partial" if mw else "lost", mw, why)
    in_order = [fates[n] for n in range(len(case.bids))]
    return Outcome(cleared.price, allocated, in_order, cleared.round_prices)


def _submissions(case: Case) -> list[tuple[str, list[int]]]:
    """Unless they say otherwise, a participant's bids are one file (ife) or come singly (har)."""
    grouped: dict[tuple[str, object], list[int]] = {}
    for n, entry in enumerate(case.bids):
        alone = entry.submission is None and case.rules == "har"
        grouped.setdefault((entry.participant, n if alone else entry.submission), []).append(n)
    return [(participant, indexes) for (participant, _), indexes in grouped.items()]


def _bid(n: int, entry: Entry) -> Bid:
    try:
        return Bid(entry.participant, admission.bid_mw(entry.mw), admission.bid_price(entry.price))
    except ValueError as error:
        raise ValueError(f"bid {n} is invalid: {error}") from None


def _check(case: Case, participant: str, bids: list[Bid]) -> None:
    har = case.rules == "har"
    offer = case.offered_mw if har and case.horizon != "shadow" else None
    capped = har and case.horizon in admission.LONG_TERM
    cap = admission.LONG_TERM_CAP_MW.get(case.direction) if capped else None
    most = admission.BIDS_PER_BLOCK[case.rules]
    if broken := admission.breach([bid.mw for bid in bids], most, offer, cap):
        raise ValueError(broken[1])
    if har and case.horizon == "daily" and participant in case.credit:
        worth, limit = sum(b.mw * b.price for b in bids) * case.hours, case.credit[participant]
        if worth > limit:
            over = f"over the credit limit of {money.euros(limit)}"
            raise ValueError(f"the bids are worth {money.euros(worth)} EUR, {over}")


def _clear(case: Case, valid: list[Bid]) -> clearing.Cleared:
    numbers = {name: n for n, name in enumerate(dict.fromkeys(bid.bidder for bid in valid))}
    bids = Bids.of([(numbers[bid.bidder], bid.mw, bid.price) for bid in valid])
    if case.horizon == "shadow":
        return clearing.clear_shadow(case.offered_mw, bids)
    iterates = case.rules == "har" and case.horizon in admission.LONG_TERM
    credit = {n: case.credit[who] for who, n in numbers.items() if iterates and who in case.credit}
    hours = clearing.secured_hours(case.horizon, case.hours)
    return clearing.clear(case.offered_mw, bids, credit, hours)
