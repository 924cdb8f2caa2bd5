"""Tables: all the market's state apart from the book and the ledger.

A module declares a `Table` and reads it as `market[TABLE]`. Every `put` and `delete` becomes a
change in the journal, so a table is undone with a declined command, recovered, snapshotted,
archived and verified with no code of its own.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from itertools import takewhile
from typing import Any, ClassVar, Generic, TypeVar

import msgspec
from sortedcontainers import SortedList

from matching.changes import Put

K = TypeVar("K")
V = TypeVar("V")


def _plain(value: object) -> int | str:
    """A subclass of int or str, such as `Contract`, is stored as what it is made of."""
    if isinstance(value, int):
        return int(value)
    if isinstance(value, str):
        return str.__str__(value)
    raise TypeError(f"a table cannot hold a {type(value).__name__}")


pack = msgspec.msgpack.Encoder(enc_hook=_plain, order="deterministic").encode


def unpacker(kind: Any) -> Callable[[bytes], Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=lambda subclass, value: subclass(value)).decode


class Table(Generic[K, V]):
    """The declaration of a table. Its name and the shape of its rows are part of the stored format.

    Keys sort. Rows are immutable (frozen Structs, tuples), because a snapshot reads them from
    another thread. With `day`, a row leaves for the archive together with that delivery day.
    """

    declared: ClassVar[dict[str, "Table[Any, Any]"]] = {}

    def __init__(
        self, name: str, key: type[K], row: type[V], *, day: Callable[[V], date] | None = None
    ) -> None:
        if name in self.declared:
            raise ValueError(f"the table {name} is declared twice")
        self.declared[name] = self
        self.name = name
        self.day = day
        self.unpack_key: Callable[[bytes], K] = unpacker(key)
        self.unpack_row: Callable[[bytes], V] = unpacker(row)
        self.unpack_pairs: Callable[[bytes], list[tuple[K, V]]] = unpacker(
            list[tuple[key, row]]  # type: ignore[valid-type]
        )


class Rows(Mapping[K, V]):
    """One market's rows of a table, in key order."""

    def __init__(self, table: Table[K, V], change: Callable[[Put], None]) -> None:
        self.table = table
        self.version = 0  # moves with every write, for those who cache what they derive
        self._change = change
        self._rows: dict[K, V] = {}
        self._keys: Any = SortedList()

    def __getitem__(self, key: K) -> V:
        return self._rows[key]

    def __contains__(self, key: object) -> bool:
        return key in self._rows

    def __iter__(self) -> Iterator[K]:
        return self.keys_between()

    def __len__(self) -> int:
        return len(self._rows)

    def put(self, key: K, row: V) -> None:
        self._change(Put(self.table.name, pack(key), pack(row)))

    def delete(self, key: K) -> None:
        if key in self._rows:
            self._change(Put(self.table.name, pack(key), None))

    def keys_between(self, low: Any = None, high: Any = None) -> Iterator[K]:
        """The keys from `low` up to, and without, `high`."""
        keys: Iterator[K] = self._keys.irange(low, high, inclusive=(True, False))
        return keys

    def under(self, *prefix: object) -> list[V]:
        """The rows whose tuple keys start with `prefix`."""
        keys = takewhile(lambda key: key[: len(prefix)] == prefix, self._keys.irange(prefix))
        return [self._rows[key] for key in keys]

    def write(self, key: K, row: V | None) -> V | None:
        """Set a row outside the journal, and return the one before. For the market alone."""
        before = self._rows.pop(key, None)
        if row is not None:
            self._rows[key] = row
        if before is None and row is not None:
            self._keys.add(key)
        elif before is not None and row is None:
            self._keys.remove(key)
        self.version += 1
        return before

    def frozen(self) -> tuple[list[K], dict[K, V]]:
        """The keys and rows as they are now, safe to read while the market moves on."""
        return list(self._keys), self._rows.copy()
