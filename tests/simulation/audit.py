"""The promises, checked against the journal as it is on the disk."""

import json
from collections import defaultdict

from matching import calendar, images
from matching.changes import Records
from matching.kernel.layout import OTHER
from matching.market import Market
from matching.orders import records_in
from persistence.reader import Reader
from server.recovery import entries_by_the_lot


class BrokenPromiseError(AssertionError):
    pass


def require(holds, promise, *details):
    if not holds:
        raise BrokenPromiseError(" ".join((promise, *map(repr, details))))


def audit(disk, market, clients, latest_ts):
    """`market` is what a server holds, and stands at the end of the journal."""
    batches = list(Reader(disk))
    entries = [entry for lot, _ in entries_by_the_lot(batches) for entry in lot]
    records = [record for entry in entries for record in _records(entry)]
    _answers_stand(records, clients)
    _heartbeats_stand(batches, clients)
    _figures_stand(records, clients, market)
    _time_runs_forward(entries, latest_ts)
    replayed = Market()
    replayed.replay(entries)
    require(images.capture(replayed).same_as(images.capture(market)), "replay gives another state")


def _records(entry):
    for change in [entry] if isinstance(entry, Records) else entry.changes:
        if isinstance(change, Records):
            yield from records_in(change.words)


def _answers_stand(records, clients):
    found = defaultdict(list)
    for record in records:
        found[record.id].append(record)
    for id, stored in found.items():
        require(len(stored) == 1, "a command was carried out twice:", id)
    for id, reply in clients.replies.items():
        if reply["op"] == "error":
            require(reply["code"] != "internal", "the server failed:", reply)
            # A retry that is still unanswered may have succeeded since.
            require(id not in found or id in clients.unanswered, "an error allocated:", reply)
            continue
        require(id in found, "an answered command is lost:", reply)
        (record,) = found[id]
        if record.purpose == OTHER:
            told, stored = reply, json.loads(record.reply)
        else:
            told = reply["seq"], reply["ts"], [round(leg["mw"] * 100) for leg in reply["legs"]]
            stored = record.seq, record.ts, [leg.got for leg in record.legs]
        require(told == stored, "an answered command is lost or changed:", told, stored)
    require(not clients.contradictions, "a retry got another answer:", *clients.contradictions[:1])


def _heartbeats_stand(batches, clients):
    heads = {(batch.head.seq, batch.head.hash.hex()) for batch in batches}
    for heartbeat in clients.heartbeats:
        require(heartbeat in heads, "a heartbeat was taken back:", heartbeat)


def _figures_stand(records, clients, market):
    """Each published figure must be the sum of what the journal had allocated by then."""
    waiting, allocated = records[::-1], defaultdict(int)
    for seq, day, units in sorted(clients.figures):
        require(seq <= market.seq, "a published figure was taken back: seq", seq)
        while waiting and waiting[-1].seq <= seq:
            record = waiting.pop()
            for leg in record.legs if record.source == market.grid.zone("FR") else ():
                for quarter in leg.contract.quarters:
                    allocated[quarter] += leg.got
        sums = [allocated[quarter] for quarter in calendar.quarters_of(day)]
        require(units == sums, "a published figure was taken back: seq", seq)


def _time_runs_forward(entries, latest_ts):
    stamped = [
        each
        for entry in entries
        for each in (records_in(entry.words) if isinstance(entry, Records) else [entry])
    ]
    seqs, stamps = [each.seq for each in stamped], [each.ts for each in stamped]
    require(seqs == list(range(1, len(seqs) + 1)), "seq has a gap or repeats")
    require(stamps == sorted(set(stamps)), "a timestamp goes back")
    require(max(stamps, default=0) <= latest_ts, "a timestamp lies in the future")
