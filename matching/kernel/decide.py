"""First come, first served (Article 19.2): a batch of orders, decided one after another."""

from matching.kernel.capacity import admit, allocate, take
from matching.kernel.jit import inline, kernel
from matching.kernel.layout import (
    ACCEPTED,
    ASKED,
    CONTRACT,
    EXTRA,
    GATE_CLOSED,
    GATE_NOT_OPEN,
    GOT,
    HOLDER,
    ID_BYTES,
    ID_REUSED,
    IMPLICIT,
    LEGS,
    NO_AGREEMENT,
    NO_BORDER,
    NO_ROLE,
    NO_WAY,
    ORDER_AT,
    ORDER_HEAD,
    OTHER,
    PURPOSE,
    REPEATED,
    SEQ,
    SOURCE,
    TAPE_END,
    TARGET,
    TS,
    VERDICT,
    WHERE,
    Book,
    Tape,
    Terms,
)
from matching.kernel.recall import find, foresee, id_word, keep, same_content
from matching.kernel.records import extra_at, id_at, leg_at, size, span
from matching.kernel.routing import route, take_hops
from matching.memory import Array

# A cursor: how far `decide` has come in a batch, and the last `seq` and `ts` that it gave out.
DONE, ORDERS_AT, IDS_AT, LAST_SEQ, LAST_TS = range(5)


@inline
def _draft(record: Array, order: Array, id: Array, seq: int) -> None:
    """Write an order as a record that has got nothing yet."""
    for word in range(ORDER_HEAD):
        record[word] = order[word]
    record[SEQ], record[EXTRA] = seq, 0
    for leg in range(order[LEGS]):
        record[leg_at(leg) + CONTRACT] = order[ORDER_HEAD + 2 * leg]
        record[leg_at(leg) + ASKED] = order[ORDER_HEAD + 2 * leg + 1]
        record[leg_at(leg) + GOT] = 0
    for n in range(extra_at(record) - id_at(record)):
        record[id_at(record) + n] = id_word(id, order[ID_BYTES], n)


@inline
def _judge_explicit(book: Book, terms: Terms, direction: int, record: Array) -> tuple[int, int]:
    """The verdict and the leg at fault. One leg at fault declines them all (Article 19.5)."""
    standing = terms.standing[record[HOLDER], record[PURPOSE]]
    if standing == NO_ROLE:
        return NO_ROLE, 0
    if direction < 0 or not (terms.ways[direction].explicit and terms.ways[direction].running):
        return NO_BORDER, 0
    if not terms.agreed[record[HOLDER], direction >> 1]:
        return NO_AGREEMENT, 0
    if standing != ACCEPTED:
        return standing, 0
    verdict, culprit = ACCEPTED, 0
    for leg in range(record[LEGS]):
        first, end = span(record, leg)
        found = admit(book, terms, direction, record[PURPOSE], first, end, record[TS])
        if found in (GATE_NOT_OPEN, GATE_CLOSED):
            return found, leg
        if found != ACCEPTED and (verdict == ACCEPTED or found < verdict):
            verdict, culprit = found, leg
    return verdict, culprit


@inline
def _judge_flow(terms: Terms, direction: int, record: Array) -> tuple[int, int]:
    """Shut directions are no fault in a flow: they only carry nothing."""
    standing = terms.standing[record[HOLDER], IMPLICIT]
    if standing != NO_ROLE and direction == NO_WAY:
        return NO_BORDER, 0
    if standing != ACCEPTED:
        return standing, 0
    for leg in range(record[LEGS]):
        # Its id would be forgotten before delivery, and a late retry would count as new.
        if span(record, leg)[0] >= terms.flows_until:
            return GATE_NOT_OPEN, leg
    return ACCEPTED, 0


@inline
def _decide_one(book: Book, terms: Terms, tape: Tape, at: int, key: int) -> tuple[int, int]:
    record = tape.words[at:]
    known = find(tape, record, key)
    if known >= 0:
        return (REPEATED if same_content(tape.words[known:], record) else ID_REUSED), known
    direction = terms.between[record[SOURCE], record[TARGET]]
    if record[PURPOSE] == IMPLICIT:
        verdict, leg = _judge_flow(terms, direction, record)
    else:
        verdict, leg = _judge_explicit(book, terms, direction, record)
    if verdict != ACCEPTED:
        return verdict, leg
    if record[PURPOSE] == IMPLICIT:
        route(book, terms, record)
    else:
        allocate(book, terms, direction, record)
    keep(tape, key)
    return ACCEPTED, at


@inline
def _foresee_all(tape: Tape, orders: Array, ids: Array, answers: Array) -> None:
    """Waiting for a bucket takes longer than all the rules, so a batch waits for its own together."""
    at = ids_at = 0
    for answer in answers:
        order = orders[at:]
        answer[WHERE] = foresee(tape, order, ids[ids_at:])
        at += ORDER_HEAD + 2 * order[LEGS]
        ids_at += order[ID_BYTES]


@kernel
def decide(
    book: Book,
    terms: Terms,
    tape: Tape,
    orders: Array,
    ids: Array,
    until: int,
    cursor: Array,
    answers: Array,
) -> None:
    """Answer orders from the cursor on, and stop at one for which the terms no longer hold."""
    _foresee_all(tape, orders[cursor[ORDERS_AT] :], ids[cursor[IDS_AT] :], answers[cursor[DONE] :])
    while cursor[DONE] < len(answers):
        order, answer = orders[cursor[ORDERS_AT] :], answers[cursor[DONE]]
        order[TS] = max(order[TS], cursor[LAST_TS] + 1)  # no two share a timestamp (Article 19.2a)
        if order[TS] >= until:
            return
        at = tape.counters[TAPE_END]
        _draft(tape.words[at:], order, ids[cursor[IDS_AT] :], cursor[LAST_SEQ] + 1)
        answer[VERDICT], answer[WHERE] = _decide_one(book, terms, tape, at, answer[WHERE])
        answer[ORDER_AT] = cursor[ORDERS_AT]
        if answer[VERDICT] == ACCEPTED:
            cursor[LAST_SEQ] += 1
            cursor[LAST_TS] = order[TS]
        cursor[DONE] += 1
        cursor[ORDERS_AT] += ORDER_HEAD + 2 * order[LEGS]
        cursor[IDS_AT] += order[ID_BYTES]


@kernel
def post(book: Book, between: Array, words: Array, sign: int) -> int:
    """Book what these records say they got, with no rule asked. Returns the last one's place."""
    at = last = 0
    while at < len(words):
        record = words[at:]
        if record[PURPOSE] == IMPLICIT:
            take_hops(book, record, sign)
        elif record[PURPOSE] != OTHER:
            direction = between[record[SOURCE], record[TARGET]]
            for leg in range(record[LEGS]):
                first, end = span(record, leg)
                got = record[leg_at(leg) + GOT]
                take(book, record[HOLDER], direction, record[PURPOSE], first, end, sign * got)
        last = at
        at += size(record)
    return last
