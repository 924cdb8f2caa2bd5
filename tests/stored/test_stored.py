import shutil

import pytest

from persistence.disk import LocalDisk
from server import recovery
from server.verify import verify
from tests import stored
from tests.support.inprocess import InProcess

ADD_ONE = "extend the story, and add a folder with `python -m tests.stored.write NAME`"

each_folder = pytest.mark.parametrize("folder", stored.FOLDERS, ids=lambda path: path.name)


def narrowed(fresh, known):
    """`fresh` without the fields that releases have added since."""
    if isinstance(fresh, dict) and isinstance(known, dict):
        return {key: narrowed(fresh[key], known[key]) for key in known if key in fresh}
    if isinstance(fresh, list) and isinstance(known, list) and len(fresh) == len(known):
        return list(map(narrowed, fresh, known))
    return fresh


def test_every_writing_operation_is_in_a_folder():
    commands = [step for folder in stored.FOLDERS for step in stored.answers(folder)["commands"]]
    assert not stored.unused_operations(commands), ADD_ONE


def test_every_table_has_had_a_row_in_a_folder(tmp_path):
    unpacked = [stored.unpack(folder, tmp_path / folder.name) for folder in stored.FOLDERS]
    assert not stored.unused_tables(unpacked), ADD_ONE


def test_what_no_folder_holds_is_missed():
    refused = {"message": {"op": "auction_bid"}, "reply": {"op": "error"}}
    assert "auction_bid" in stored.unused_operations([refused])
    assert "auction_bids" in stored.unused_tables([])


@each_folder
def test_it_verifies_and_its_snapshot_is_used(folder, tmp_path):
    disk = LocalDisk(stored.unpack(folder, tmp_path))
    report = verify(disk)
    assert report.snapshots == 2
    assert report.archived_days == len(list(tmp_path.glob("data/archive/*.day"))) > 0
    assert recovery.recover(disk).tail_bytes < 2000


@each_folder
@pytest.mark.parametrize("only", ["", "journal"], ids=["whole", "journal alone"])
def test_it_gives_the_answers_that_it_gave(folder, only, tmp_path):
    shutil.copytree(stored.unpack(folder, tmp_path / "whole") / only, tmp_path / "data" / only)
    answers, toml = stored.answers(folder), (folder / "tieline.toml").read_text()
    now = answers["queries"][0]["now"]
    market = InProcess(tmp_path / "data", now, toml=toml)
    retries = [step for step in answers["commands"] if step["now"] == now]
    assert len(retries) > 20
    seq = market.market.seq
    for step in answers["queries"] + retries:
        reply, known = stored.abridged(market.send(step["token"], step["message"])), step["reply"]
        if step not in retries:  # a later release journals its own settings, which moves these
            known = {key: value for key, value in known.items() if key not in ("seq", "next")}
        if known["op"] == "error":  # its code is promised, and its words are not
            known = {"code": known["code"]}
        assert narrowed(reply, known) == known, step["message"]
    assert market.market.seq == seq
