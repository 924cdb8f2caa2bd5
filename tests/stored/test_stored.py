import shutil

import pytest

from persistence.disk import LocalDisk
from server import recovery
from server.verify import verify
from tests import stored
from tests.support.inprocess import InProcess

each_folder = pytest.mark.parametrize("folder", stored.FOLDERS, ids=lambda path: path.name)


def narrowed(fresh, known):
    """`fresh` without the fields that releases have added since."""
    if isinstance(fresh, dict) and isinstance(known, dict):
        return {key: narrowed(fresh[key], known[key]) for key in known if key in fresh}
    if isinstance(fresh, list) and isinstance(known, list) and len(fresh) == len(known):
        return list(map(narrowed, fresh, known))
    return fresh


def test_there_is_one():
    assert stored.FOLDERS


@each_folder
def test_it_verifies_and_its_snapshot_is_used(folder, tmp_path):
    disk = LocalDisk(shutil.copytree(folder / "data", tmp_path / "data"))
    report = verify(disk)
    assert (report.snapshots, report.archived_days) == (2, 1)
    assert recovery.recover(disk).tail_bytes < 2000


@each_folder
@pytest.mark.parametrize("only", ["", "journal"], ids=["whole", "journal alone"])
def test_it_gives_the_answers_that_it_gave(folder, only, tmp_path):
    shutil.copytree(folder / "data" / only, tmp_path / "data" / only)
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
        assert narrowed(reply, known) == known, step["message"]
    assert market.market.seq == seq
