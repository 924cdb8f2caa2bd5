"""Explicit requests and implicit flows, and catching up on their results.

Most never reach these handlers: the dispatcher hands them to the kernel in batches. Those that do
are balancing requests, and whatever an actor sends while the desk waits for it.
"""

from typing import Any, Literal, NotRequired, TypedDict

import orjson

from gateway.fields import Eic, Message, PageSize, Seq, Way
from gateway.intake import Flow, Intake, Request
from gateway.registry import PARTICIPANTS, Call, History, Later, Reading, command, query
from gateway.results import Result, Writer
from matching import balancing, limits
from matching.changes import Records
from matching.grid import Grid
from matching.kernel import layout
from matching.memory import Array
from matching.orders import PURPOSE_NAMES, TYPE_NAMES, Record, places, words_of


@command("trader", "balancing", "desk")
def request(call: Call, asked: Request) -> Record:
    """Ask for capacity in one direction. You must flow whatever you get."""
    order = Intake(call.market.grid).order(call.sender.number, asked)
    return balancing.request(call.market, call.sender, order, asked.entity)


@command("sob")
def flow(call: Call, asked: Flow) -> Record:
    """Ask for capacity between any two zones, over the cheapest routes that have room."""
    return call.market.allocate(Intake(call.market.grid).order(call.sender.number, asked))


class Allocations(Message, tag="allocations", kw_only=True):
    after: Seq = 0
    limit: PageSize = 500
    participant: Eic | None = None


class Allocation(Result, Way):
    op: Literal["result"]
    purpose: str
    type: str
    reverses: NotRequired[int]  # the `seq` of the flow that this one takes back


class Page(TypedDict):
    results: list[Allocation]
    next: int
    more: bool


@query(*PARTICIPANTS)
def allocations(call: Reading, asked: Allocations) -> Page | Later[Page]:
    """Your results after a `seq`, oldest first. While `more` is true, ask again after `next`."""
    market, holder = call.market, call.subject(asked.participant).number
    if asked.after < market.ledger.forgotten_seq:
        return Later(_from_journal, market.grid, holder, asked.after, asked.limit)
    found, onward = market.ledger.page(holder, asked.after, asked.limit)
    results = _described(
        market.grid, call.dispatcher.writer, market.ledger.tape.words, found.tolist()
    )
    return {
        "results": results,
        "next": onward or max(market.seq, asked.after),
        "more": onward is not None,
    }


def _described(grid: Grid, writer: Writer, words: Array, found: list[int]) -> list[Any]:
    """Each result as it was first sent, with what its request had said."""
    view, described = words.data, []
    for at, result in zip(found, writer.each(words, found), strict=True):
        source, target = (grid.zone_name(view[at + end]) for end in (layout.SOURCE, layout.TARGET))
        purpose, kind = PURPOSE_NAMES[view[at + layout.PURPOSE]], TYPE_NAMES[view[at + layout.TYPE]]
        more = f',"from":"{source}","to":"{target}","purpose":"{purpose}","type":"{kind}"'
        if view[at + layout.PURPOSE] == layout.IMPLICIT and view[at + layout.REFERENCE]:
            more += f',"reverses":{view[at + layout.REFERENCE]}'
        described.append(orjson.Fragment(b"%b%b}" % (result[:-1], more.encode())))
    return described


def _from_journal(history: History, grid: Grid, holder: int, after: int, limit: int) -> Page:
    writer, size, scanned = Writer(grid), 0, 0
    results: list[Any] = []
    for entry in history.entries(after):
        for change in [entry] if isinstance(entry, Records) else entry.changes:
            if not isinstance(change, Records):
                continue
            words = words_of(change.words)
            view = words.data
            for at in places(words):
                mine = holder in (view[at + layout.SENDER], view[at + layout.HOLDER])
                if (
                    mine
                    and view[at + layout.SEQ] > after
                    and view[at + layout.PURPOSE] != layout.OTHER
                ):
                    results += _described(grid, writer, words, [at])
                    size += 64 * (view[at + layout.LEGS] + view[at + layout.EXTRA])
                scanned += 1  # others wait for the worker, so even an empty page must end
                full = len(results) == limit or size > limits.PAGE_BYTES
                if full or scanned == limits.PAGE_SCAN_ROWS:
                    return {"results": results, "next": view[at + layout.SEQ], "more": True}
    return {"results": results, "next": history.seq, "more": False}
