"""What must hold whatever the bids, the trades and the amounts are."""

from collections import Counter, namedtuple
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from auctions import clearing, money
from auctions.clearing import Bids, Verdict
from tests.auctions.office import FEBRUARY_HOURS, YEAR_HOURS, cut, rules_of, span
from tests.support.messages import eic

Bid = namedtuple("Bid", "bidder mw price")

BIDDERS = st.integers(0, 4)
BIDS = st.lists(st.builds(Bid, BIDDERS, st.integers(1, 60), st.integers(0, 6)), max_size=25)
OFFERS = st.integers(0, 200)


def by_bidder(bids, served):
    won = Counter()
    for bid, mw in zip(bids, served, strict=True):
        won[bid.bidder] += mw
    return won


@given(OFFERS, BIDS, st.dictionaries(BIDDERS, st.integers(0, 500)))
def test_never_more_is_awarded_than_offered_asked_or_affordable(offer, bids, credit):
    price, served, verdicts, *_ = clearing.clear(offer, Bids.of(bids), credit, 2)
    won = by_bidder(bids, served)
    assert sum(served) <= offer
    assert all(won[who] * price * 2 <= limit for who, limit in credit.items())
    taking_part = [
        row for row in zip(bids, served, verdicts, strict=True) if row[2] != Verdict.CREDIT
    ]
    for bid, mw, _ in taking_part:
        assert 0 <= mw <= bid.mw
        assert bid.price == price or not offer or mw == (bid.mw if bid.price > price else 0)
    demand = sum(bid.mw for bid, _, _ in taking_part)
    assert min(offer, demand) - sum(served) < max(len(won), 1)  # only rounding leaves MW unsold
    assert demand > offer or price == 0


@given(OFFERS, BIDS)
def test_a_shadow_auction_awards_no_more_than_offered(offer, bids):
    served = clearing.clear_shadow(offer, Bids.of(bids)).served
    assert sum(served) <= offer
    assert all(0 <= mw <= bid.mw for bid, mw in zip(bids, served, strict=True))


@given(OFFERS, BIDS, st.data())
def test_the_order_of_arrival_gives_no_priority(offer, bids, data):
    shuffled = data.draw(st.permutations(bids))
    one, other = (clearing.clear(offer, Bids.of(order)) for order in (bids, shuffled))
    assert one.price == other.price
    assert by_bidder(bids, one.served) == by_bidder(shuffled, other.served)


@given(st.integers(0, 10**14))
def test_instalments_add_up_to_the_cent(total):
    *eleven, last = money.instalments(total)
    assert len(eleven) == 11
    assert len(set(eleven)) == 1
    assert sum(eleven) + last == total
    assert 0 <= last - eleven[0] < 12


@given(st.integers(0, 10**6), st.dictionaries(BIDDERS, st.integers(0, 10**6)))
def test_a_shared_cap_is_never_exceeded(cap, claims):
    paid = money.share(cap, claims)
    assert 0 <= min(cap, sum(claims.values())) - sum(paid.values()) <= len(claims)
    assert all(paid[who] <= claim for who, claim in claims.items())


def trade(random, yearly, monthly, name, reducing):
    """A step that the market may well refuse."""
    first = random.randint(1, 20)
    start, end = f"2027-02-{first:02} {random.randint(0, 23):02}:00", f"2027-02-{first + 8:02}"
    mw, number = random.randint(1, 40), random.randint(1, 12)
    gift = {"auction": yearly, "recipient": eic(random.choice("ABC")), **span(start, end)}
    steps = [
        ("transfer", gift | {"mw": mw}),
        ("transfer", gift | {"mw": mw} | span("2027-02-01", "2027-03-01")),
        ("resell", {"auction": monthly, "rights": yearly, "mw": mw - 1}),
        ("cancel_transfer", {"transfer": number}),
        *[("answer_transfer", {"transfer": number, "accept": mw > 8})] * 4,
    ]
    if reducing and mw > 38:
        return None, "reduce", cut(name, start=start, end=end, coefficient=0.9)
    return random.choice("ABC"), *random.choice(steps)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", ["FR>ES", "BE>FR"])
def test_rights_are_conserved_through_transfers_and_resales(office, name, seed):
    yearly = office.sell(office.yearly(name), 1, "answer_until", A=60, B=40)
    monthly, random, done, reduced = office.february(name, 1), Random(seed), Counter(), 0

    def held(code):
        rights = list(filter(None, (office.right(who, code) for who in "ABC")))
        assert all(run["mw"] > 0 for right in rights for run in right["held"])
        return sum(right["held_mwh"] for right in rights)

    for _ in range(150):
        who, op, fields = trade(random, yearly, monthly, name, reducing=seed % 2)
        reply = office.market.send(office.tokens[who], {"op": f"auction_{op}", **fields})
        assert reply.get("code") != "internal"
        done[op] += reply["op"] == "ok"
        reduced += reply.get("reduced_mwh", 0)
        assert held(yearly) + reduced == 100 * YEAR_HOURS
    assert done["transfer"]
    assert done["resell"]
    office.until(monthly, "opens")
    offered = office.results(monthly)["blocks"][0]["offered"]
    office.sell(monthly, 1, A=offered)
    assert held(yearly) + held(monthly) + reduced == 100 * YEAR_HOURS + FEBRUARY_HOURS
    paid = (office.unbilled(who, rules_of(name), "resale").get("2027-03", "0") for who in "ABC")
    assert -sum(map(money.cents, paid)) == 100 * (offered - 1) * FEBRUARY_HOURS
