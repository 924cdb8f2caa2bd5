"""Data folders that releases wrote, which every later one must open. Never change or remove one.

Each has its `data/` in `data.tar.xz`, its settings, and `answers.json`: every command that was sent,
and the queries that were asked at the end, with their replies. All names, figures and tokens are
made up.
"""

import json
import tarfile
from pathlib import Path

from gateway import wire
from matching import changes
from matching.changes import Command, Put
from matching.tables import Table
from persistence.batches import Joiner
from persistence.disk import LocalDisk
from persistence.reader import Reader

ROOT = Path(__file__).parent
FOLDERS = sorted(path.parent for path in ROOT.glob("*/answers.json"))

_AFTERNOON = slice(52, 60)


def answers(folder):
    return json.loads((folder / "answers.json").read_text())


def unpack(folder, target):
    """Returns the path of `data/`."""
    with tarfile.open(folder / "data.tar.xz") as packed:
        packed.extractall(target, filter="data")
    return target / "data"


def unused_operations(commands):
    """The writing operations that none of these recorded commands used with success."""
    used = {step["message"]["op"] for step in commands if step["reply"]["op"] != "error"}
    return sorted(name for name, op in wire.PUBLIC.items() if op.writes and name not in used)


def unused_tables(data_folders):
    """The tables to which none of these journals ever gave a row."""
    used = {
        change.table
        for folder in data_folders
        for command in _commands_in(folder)
        for change in command.changes
        if isinstance(change, Put) and change.row is not None
    }
    return sorted(Table.declared.keys() - used)


def _commands_in(data_folder):
    joiner = Joiner()
    for batch in Reader(LocalDisk(data_folder)):
        if payload := joiner.add(batch):
            yield from (entry for entry in changes.decode(payload) if isinstance(entry, Command))


def abridged(value):
    """A reply with only two hours of each day's quarter-hours, to keep the folder small."""
    if isinstance(value, dict):
        return {key: abridged(item) for key, item in value.items()}
    if isinstance(value, list):
        return [abridged(item) for item in (value[_AFTERNOON] if len(value) == 96 else value)]
    return value
