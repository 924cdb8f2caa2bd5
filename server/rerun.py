"""Deciding a journal's commands again, and comparing with the outcomes that it stores."""

import numpy as np
from msgspec import structs

from gateway import commands
from matching import RULES_VERSION, bounds, changes, tables
from matching.changes import Change, Command, Put, Records
from matching.errors import Declined
from matching.kernel import layout
from matching.market import Market
from matching.orders import Orders, places, records_in, words_of
from matching.setup import Setup
from matching.tables import Table


class Rerun:
    """Raises ValueError at an outcome that today's rules do not give.

    Where the journal names an earlier version of the rules, such an outcome is only noted, and
    applied as it is stored. The later ones are then judged on the state that the server really had.
    """

    def __init__(self) -> None:
        self.market = Market()
        self.under_earlier_rules: list[int] = []

    def payload(self, payload: bytes, last_seq: int) -> None:
        for entry in changes.decode(payload) if payload else ():
            if isinstance(entry, Command):
                self._command(entry)
            else:
                self._records(entry)
        if self.market.seq != last_seq:
            raise ValueError(f"its entries end at seq {self.market.seq}, and it says {last_seq}")

    @property
    def _earlier_rules(self) -> bool:
        return 0 < self.market.setup.rules_version < RULES_VERSION

    def _command(self, command: Command) -> None:
        market, before = self.market, self.market.setup
        if command.seq != market.next_seq or command.ts <= market.ts:
            raise ValueError(f"seq {command.seq} does not follow seq {market.seq}")
        if not _command_holds(market, command):
            if not self._earlier_rules:
                raise _differs(command.seq)
            self.under_earlier_rules.append(command.seq)
            market.replay([command])
            bounds.check_tables(market)
        if market.setup is not before:
            bounds.check_tables(market)
            _check_setup(before, market.setup, command.seq)

    def _records(self, entry: Records) -> None:
        market, words = self.market, words_of(entry.words)
        try:
            bounds.check_records(market, words)
        except ValueError as error:
            raise ValueError(f"after seq {market.seq}, {error}") from None
        starts = list(places(words))
        heads = words[np.add.outer(starts, range(layout.RECORD_HEAD))]
        plain = np.isin(heads[:, layout.PURPOSE], (layout.STANDARD, layout.IMPLICIT))
        if not (plain & (heads[:, layout.SENDER] == heads[:, layout.HOLDER])).all():
            raise ValueError(
                f"a request after seq {market.seq} is not one that its sender could make"
            )
        if not self._earlier_rules:
            _decide_together(market, entry, starts)
            return
        for record in records_in(entry.words):  # one by one, to go on after each
            if record.seq != market.next_seq or record.ts <= market.ts:
                raise ValueError(f"seq {record.seq} does not follow seq {market.seq}")
            market.begin(record.ts)
            try:
                same = market.allocate(record) == record
            except Declined:
                same = False
            market.abort()
            if not same:
                self.under_earlier_rules.append(record.seq)
            market.replay([Records(record.packed())])


def _differs(seq: int) -> ValueError:
    return ValueError(f"the outcome of seq {seq} is not what the rules give")


def _check_setup(before: Setup, after: Setup, seq: int) -> None:
    """No server does any of this. Going back would let a forger blame a corrected rule."""
    if after.rules_version > RULES_VERSION:
        raise ValueError(f"from seq {seq} on, the rules are those of a later release than this one")
    if after.rules_version < max(1, before.rules_version):
        raise ValueError(f"seq {seq} goes back to an earlier version of the rules")
    if seq > 1 and after.rehearsal != before.rehearsal:
        raise ValueError(f"seq {seq} mixes rehearsal data and live data")


def _command_holds(market: Market, command: Command) -> bool:
    """A command that comes out otherwise is taken back, so that the stored outcome can be applied."""
    try:
        commands.execute_again(market, command)
    except Declined:
        return False
    if not market.entries:  # it was taken for a retry
        return False
    (fresh,) = market.entries
    if fresh == command or fresh == _as_written_today(command):
        market.entries.clear()
        return True
    market.take_back()
    return False


def _as_written_today(command: Command) -> Command:
    """A later release may have given a table's rows more fields, with defaults."""

    def repacked(change: Change) -> Change:
        if not isinstance(change, Put) or change.row is None:
            return change
        row = Table.declared[change.table].unpack_row(change.row)
        return structs.replace(change, row=tables.pack(row))

    return structs.replace(command, changes=[repacked(change) for change in command.changes])


def _decide_together(market: Market, entry: Records, starts: list[int]) -> None:
    first, stored = market.next_seq, words_of(entry.words)
    market.decide(_orders(entry, starts))
    decided = market.entries.pop() if market.entries else Records(b"")
    if decided != entry:
        assert isinstance(decided, Records)
        fresh = words_of(decided.words)
        common = min(len(fresh), len(stored))
        word = int(next(iter(np.flatnonzero(fresh[:common] != stored[:common])), common))
        raise _differs(first + sum(at <= word for at in starts[1:]))


def _orders(entry: Records, starts: list[int]) -> Orders:
    """The questions without the answers."""
    orders, words = Orders(), words_of(entry.words).tolist()
    for at in starts:
        legs_at = at + layout.RECORD_HEAD
        id_at = legs_at + words[at + layout.LEGS] * layout.LEG_WORDS
        orders.words += words[at : at + layout.ORDER_HEAD]
        for leg in range(legs_at, id_at, layout.LEG_WORDS):
            orders.words += words[leg : leg + layout.GOT]
        orders.ids.append(entry.words[id_at * 8 : id_at * 8 + words[at + layout.ID_BYTES]])
    return orders
