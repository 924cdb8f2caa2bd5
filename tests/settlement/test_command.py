"""`tieline settle` as a user runs it."""

import io
import json
import shlex
import threading

import pytest

from tests.settlement.support import EXAMPLES, WORKED, csv, row
from tests.support.pages import blocks
from tests.support.process import refusal, tieline
from tieline._cli.progress import Progress


@pytest.fixture
def settle(tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES.parent)
    (tmp_path / "worked.csv").write_bytes(csv(WORKED))
    (tmp_path / "gap.csv").write_bytes(csv([row("A"), row("A", 2)]))
    return lambda words: tieline("settle", *shlex.split(words), cwd=tmp_path)


def test_the_worked_example_and_a_revision_of_it(settle, tmp_path):
    run = settle("worked.csv --json")
    (period,) = json.loads(run.stdout)["periods"]
    assert (period["price"], period["areas"]["FR"]["amount"]) == ("110.00", "-825.00")
    (tmp_path / "first.json").write_text(run.stdout, "utf-16")  # as PowerShell redirects
    run = settle(
        "worked.csv --revises first.json --split 2027-01-12T13:05Z/2027-01-12T13:06Z --tso fr"
    )
    assert "600.00 EUR is to be paid by FR." in run.stdout


def test_the_manual(settle, tmp_path):
    script = "".join(blocks("docs/settlement.md", "sh")).replace("\\\n", "")
    runs = [settle(line.removeprefix("tieline settle")) for line in script.splitlines()]
    assert [run.stderr for run in runs if run.returncode or "warning" in run.stderr] == []
    shown = " ".join("".join(run.stdout for run in runs).split())
    for line in "".join(blocks("docs/settlement.md", "text")).splitlines():
        assert " ".join(line.split()) in shown
    assert (tmp_path / "january/report.html").is_file()
    assert "never overwritten" in refusal(settle("worked.csv --out january"))


def test_a_folder_stands_for_its_files_and_a_warning_goes_to_stderr(settle, tmp_path):
    (tmp_path / "samples").mkdir()
    (tmp_path / "samples/.DS_Store").write_bytes(b"\0\1")
    header, *lines = (EXAMPLES / "frequency.csv").read_text().splitlines()
    for name, part in ("a.csv", lines[:20]), ("b.csv", lines[21:]):
        (tmp_path / "samples" / name).write_text("\n".join([header, *part]))
    given = [f"--{k} examples/settlement/{k}.csv" for k in ("metered", "programmes", "prices")]
    run = settle(
        f"--settings examples/settlement/settings.toml {' '.join(given)} --frequency samples "
        "--json --by block --start '2027-01-12 09:00' --tso upland"
    )
    assert "warning: the frequency has no sample from 2027-01-12T08:00Z" in run.stderr
    statement = json.loads(run.stdout)["statement"]
    assert (statement["areas"], len(statement["periods"])) == (["NORTH", "WEST"], 8)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give either one table, or"),
        ("worked.csv --prices worked.csv", "give either one table, or"),
        ("absent.csv", "absent.csv: No such file"),
        ("gap.csv --out out", "no area has data for the period 2027-01-12T13:15Z"),
        ("worked.csv --end 2027-01-12", "no area has data for 39 periods"),
        ("worked.csv --start 2027-01-13", "there is no period to settle"),
        ("worked.csv --final 2027-01-11", "2027-01-11 is before the last day that is settled"),
        ("worked.csv --tso ES --out out", "the parties are DE, FR"),
        ("worked.csv --format xml --format csv --out out", "XML needs EIC codes"),
        ("worked.csv --revises worked.csv", "worked.csv: these are not the whole results"),
    ],
)
def test_a_refusal_is_plain_and_writes_nothing(settle, tmp_path, words, message):
    run = settle(words)
    assert message in refusal(run)
    assert not run.stdout
    assert not (tmp_path / "out").exists()


def test_progress_shows_once_a_job_is_long():
    seen = threading.Event()

    class Log(io.StringIO):
        def flush(self):
            if "settling, 25%\n" in self.getvalue():
                seen.set()

    with Progress(quiet := Log(), every_seconds=3600) as progress:
        progress("settling", 1, 4)
    assert quiet.getvalue() == ""
    with Progress(Log(), every_seconds=0.01) as progress:
        progress("settling", 1, 4)
        assert seen.wait(60)
