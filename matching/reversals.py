"""Reversing a flow whose trade was cancelled.

Nothing is handed back (Article 22). A reversal is a new flow the other way, over the same borders
and with the same amounts, and it needs capacity like any other. It goes whole or not at all.
"""

from datetime import date

from msgspec import Struct

from matching import refusals
from matching.changes import Records
from matching.errors import Declined
from matching.kernel import layout, routing
from matching.market import Market
from matching.orders import Hop, Leg, Orders, Record, words_of
from matching.tables import Table


class Reversal(Struct, frozen=True):
    seq: int
    day: date  # the last on which it delivers


REVERSALS = Table("reversals", int, Reversal, day=lambda row: row.day)  # by the flow's `seq`


def reverse(market: Market, sender: int, id: str, seq: int) -> Record:
    """A retry gets the record that it repeats. One that got nothing may be tried under a new id."""
    if known := market.ledger.by_id(sender, id):
        if (known.purpose, known.reference) != (layout.IMPLICIT, seq):
            raise refusals.id_reused(id)
        return known
    terms = market.terms(market.now)
    standing = int(terms.standing[sender, layout.IMPLICIT])
    if standing == layout.NO_ROLE:
        raise Declined("forbidden", "reverse needs the role sob")
    record = _opposite(_reversible(market, sender, seq))._replace(
        ts=market.now, seq=market.next_seq, id=id
    )
    if standing != layout.ACCEPTED:
        raise refusals.of_order(market, Orders(record).words, id, standing, 0)
    if routing.retrace(market.book.arrays, terms, words_of(record.packed())):
        last = max(leg.contract.day for leg in record.legs if leg.got)
        market[REVERSALS].put(seq, Reversal(record.seq, last))
    else:
        record = record._replace(legs=[leg._replace(got=0) for leg in record.legs], hops=())
    market.change(Records(record.packed()))
    return record


def _reversible(market: Market, sender: int, seq: int) -> Record:
    flow = market.ledger.by_seq(seq)
    if flow is None or (flow.holder, flow.purpose) != (sender, layout.IMPLICIT):
        raise Declined("not_found", f"flow: seq {seq} is none of your recent flows")
    if flow.reference:
        raise Declined("conflict", f"flow: seq {seq} is itself a reversal")
    if done := market[REVERSALS].get(seq):
        raise Declined("conflict", f"flow: seq {seq} was already reversed, at seq {done.seq}")
    if not flow.hops:
        raise Declined("conflict", f"flow: seq {seq} got nothing, so there is nothing to reverse")
    return flow


def _opposite(flow: Record) -> Record:
    back = (Hop(hop.leg, hop.direction ^ 1, hop.units) for hop in reversed(flow.hops))
    return flow._replace(
        type=layout.AON,
        source=flow.target,
        target=flow.source,
        reference=flow.seq,
        legs=[Leg(leg.contract, leg.got, leg.got) for leg in flow.legs],
        hops=sorted(back, key=lambda hop: hop.leg),
    )
