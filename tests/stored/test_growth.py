"""What is stored may gain fields with defaults, and the folders written before must not notice."""

import os
import subprocess
import sys

import msgspec
from msgspec import inspect

from auctions.catalogue import Offer
from gateway.registry import OPERATIONS
from matching import changes, days, images
from matching.tables import Table
from persistence.batches import Head
from persistence.snapshots import Snapshot
from tests import stored

# Indexes, marks and running sums. Any other row is a Struct, since a bare value cannot grow.
BARE = {
    "auction_deliveries",
    "auction_pools",
    "auction_running",
    "auction_safety_reductions",
    "auction_transfer_parties",
    "corrections_by_day",
    "counters",
    "eic_numbers",
    "open_activations",
    "struck_requests",
    "timers",
    "token_hashes",
    "watching_activations",
}


def row_types():
    return {name: table.unpack_row.__self__.type for name, table in Table.declared.items()}


def structs_in(node):
    """The Structs and named tuples in one of msgspec's descriptions of a type."""
    if isinstance(node, inspect.StructType | inspect.NamedTupleType):
        yield node.cls
    if isinstance(node, inspect.Type | inspect.Field):
        node = msgspec.structs.astuple(node)
    for child in node if isinstance(node, tuple) else ():
        yield from structs_in(child)


def test_a_row_that_holds_data_is_a_struct():
    kinds = {name: inspect.type_info(row) for name, row in row_types().items()}
    assert {
        name for name, kind in kinds.items() if not isinstance(kind, inspect.StructType)
    } == BARE


def test_the_folders_open_after_every_stored_type_has_gained_a_field():
    commands = [op.fields for op in OPERATIONS.values() if op.writes]
    files = [changes.Command, Snapshot, images._Stored, days._Stored]
    types = set(structs_in(inspect.multi_type_info([*row_types().values(), *commands, *files])))
    types -= {Offer, Head}  # these have a layout in bytes
    names = ",".join(sorted(f"{kind.__module__}:{kind.__name__}" for kind in types))
    tests = ["-q", "-p", "no:cacheprovider", str(stored.ROOT / "test_stored.py")]
    run = subprocess.run(
        [sys.executable, stored.ROOT / "later.py", names, *tests],
        cwd=stored.ROOT.parents[1],
        env=os.environ | {"PYTHONPATH": str(stored.ROOT.parents[1])},
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout[-4000:] + run.stderr[-4000:]
