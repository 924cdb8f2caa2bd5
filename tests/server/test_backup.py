import shutil

import pytest

from persistence import batches
from persistence.disk import LocalDisk
from persistence.errors import DamageError
from server import backup, folder, recovery
from server.errors import StopError
from server.verify import verify
from tests.support.inprocess import InProcess
from tests.support.journals import flip, journal_files, payloads_of, replace_journal
from tests.support.messages import DAY, contract, request
from tests.support.process import refusal, tieline
from tieline._cli.examples import settings_text


@pytest.fixture
def source(tmp_path):
    """A server's folder with a snapshot and an archived day."""
    folder.create(tmp_path / "source", settings_text("fr-de"))
    market = InProcess(tmp_path / "source/data")
    market.offer(100)
    market.send(market.register("north"), request("a", (contract("12:00"), 30)))
    market.at("2027-01-20T04:00Z")
    market.register("south")
    market.sequencer.close()
    return tmp_path / "source"


@pytest.fixture
def copy(source, tmp_path):
    backup.back_up(source, tmp_path / "copy")
    return tmp_path / "copy"


def test_a_restored_folder_equals_its_source_and_keeps_its_own_settings(source, copy, tmp_path):
    target = tmp_path / "target"
    target.mkdir()
    (target / "tieline.toml").write_text("mine")
    backup.restore(copy, target)
    assert verify(LocalDisk(target / "data")) == verify(LocalDisk(source / "data"))
    assert (target / "tieline.toml").read_text() == "mine"
    assert folder.operator_token(target) == folder.operator_token(source)


def test_nothing_is_ever_overwritten(source, copy, tmp_path):
    before = payloads_of(LocalDisk(source / "data"))
    for action, paths, why in (
        (backup.back_up, (source, copy), "never overwrites"),
        (backup.back_up, (source, source / "tieline.toml"), "never overwrites"),
        (backup.back_up, (source, source / "data/inside"), "inside the data"),
        (backup.back_up, (tmp_path / "nowhere", tmp_path / "new"), "does not exist"),
        (backup.restore, (copy, source), "never overwrites"),
        (backup.restore, (source, tmp_path / "new"), "is not a backup"),
    ):
        with pytest.raises(StopError, match=why):
            action(*paths)
    assert payloads_of(LocalDisk(source / "data")) == before
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy", "source"]


def test_a_backup_that_lost_its_end_is_refused(copy, tmp_path):
    (path,) = journal_files(copy / "data")
    path.write_bytes(path.read_bytes()[: -batches.stored_size(1)])  # exactly the closing record
    with pytest.raises(StopError, match="is incomplete"):
        backup.restore(copy, tmp_path / "target")
    assert list((tmp_path / "target").iterdir()) == []
    assert "is incomplete" in refusal(tieline("verify", copy))


def test_a_backup_with_another_history_is_refused(copy, tmp_path):
    disk = LocalDisk(copy / "data")
    replace_journal(disk, [(b"", 0), *payloads_of(disk)])
    with pytest.raises(StopError, match="has changed since"):
        backup.restore(copy, tmp_path / "target")
    assert "has changed since" in refusal(tieline("verify", copy))


def test_a_damaged_backup_is_refused(copy, tmp_path):
    flip(journal_files(copy / "data")[0], 200)
    with pytest.raises(DamageError):
        backup.restore(copy, tmp_path / "target")


def test_files_that_the_journal_makes_up_for_are_left_out_if_damaged(source, tmp_path):
    flip(source / f"data/archive/{DAY}.day", -1)
    (why,) = backup.back_up(source, tmp_path / "copy").left_out
    assert f"{DAY}.day is damaged" in why
    shutil.rmtree(source / "data")
    backup.restore(tmp_path / "copy", source)
    recovery.recover(LocalDisk(source / "data"))
    assert verify(LocalDisk(source / "data")).archived_days == 1
