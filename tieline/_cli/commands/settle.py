"""Settling unintended exchanges between TSOs. It works on files and needs no server."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from matching import calendar
from matching.calendar import QUARTER_US
from tieline._cli import files, output, times
from tieline._cli.app import AROUND, CommandError, app
from tieline._cli.examples import settings_text
from tieline._cli.progress import Progress
from tieline._cli.remote import Json

if TYPE_CHECKING:
    from documents.settlement.outputs import Output
    from documents.sheets import File

_SEPARATE, _WHAT, _OUT = "Separate files, in place of FILE", "What to settle", "Results"


class Form(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"
    JSON = "json"
    XML = "xml"
    HTML = "html"


class By(StrEnum):
    AREA = "area"
    BLOCK = "block"


def _option(panel: str, about: str, metavar: str | None = None) -> Any:
    return typer.Option(help=about, rich_help_panel=panel, metavar=metavar)


def _print_settings(asked: bool) -> None:
    if asked:
        print(settings_text("settlement"), end="")
        raise typer.Exit


Paths = list[Path] | None


@app.command(rich_help_panel=AROUND)
def settle(
    file: Annotated[
        Path | None, typer.Argument(help="CSV or XLSX with a row for each area and period.")
    ] = None,
    settings: Annotated[
        Path | None, _option(_WHAT, "Parameters, areas and groups, in TOML.")
    ] = None,
    start: Annotated[str | None, _option(_WHAT, "The first day, or a time.", "WHEN")] = None,
    end: Annotated[
        str | None, _option(_WHAT, "The last day, or the time to stop at.", "WHEN")
    ] = None,
    by: Annotated[By | None, _option(_WHAT, "Who settles, whatever the settings say.")] = None,
    split: Annotated[list[str] | None, _option(_WHAT, "A system split.", "TIME/TIME")] = None,
    decoupled: Annotated[Paths, _option(_WHAT, "Exchanges' prices and volumes.", "PATH")] = None,
    revises: Annotated[Path | None, _option(_WHAT, "An earlier run's JSON or folder.")] = None,
    final: Annotated[
        str | None, _option(_WHAT, "The day on which the results are final. Default: today.", "DAY")
    ] = None,
    metered: Annotated[Paths, _option(_SEPARATE, "Metered flows by border.", "PATH")] = None,
    programmes: Annotated[
        Paths, _option(_SEPARATE, "As `export programmes` writes.", "PATH")
    ] = None,
    frequency: Annotated[Paths, _option(_SEPARATE, "Frequency samples.", "PATH")] = None,
    prices: Annotated[Paths, _option(_SEPARATE, "Day-ahead prices.", "PATH")] = None,
    imbalance_prices: Annotated[
        Paths, _option(_SEPARATE, "For a block with no other.", "PATH")
    ] = None,
    virtual: Annotated[Paths, _option(_SEPARATE, "Virtual exchanges by border.", "PATH")] = None,
    tso: Annotated[str | None, _option(_OUT, "Print this party's statement and invoice.")] = None,
    out: Annotated[Path | None, _option(_OUT, "Write files into this new folder.")] = None,
    format: Annotated[
        list[Form] | None,
        _option(_OUT, "csv, xlsx, json, xml or html. Default: csv, json, html.", "FORMAT"),
    ] = None,
    json: Json = False,
    example_settings: Annotated[
        bool,
        typer.Option(
            "--example-settings", callback=_print_settings, help="Print settings to edit."
        ),
    ] = False,
) -> None:
    """Settle unintended exchanges between TSOs. Needs no server.

    Repeat an option to give several files, splits or formats. A folder stands for its files.
    """
    from msgspec.structs import replace

    from documents.settlement import outputs, results
    from documents.settlement import settings as settings_file
    from documents.settlement.cells import Window
    from documents.settlement.sources import Gatherer, Sources
    from settlement import invoices, run
    from settlement.checks import SettlementError
    from settlement.settings import Settings
    from tieline._cli import settlement_views

    separate = metered, programmes, frequency, prices, virtual, imbalance_prices
    if any(separate) if file else not (metered and programmes and frequency and settings):
        raise CommandError(
            "give either one table, or --settings, --metered, --programmes, --frequency and --prices"
        )
    _check_folder(out, format)
    now = datetime.now(UTC)
    final_day, splits = (
        times.day(final or "today", now),
        [_split(text, now) for text in split or ()],
    )
    window = Window(_edge("--start", start, now), _edge("--end", end, now))
    agreed, earlier = Settings(), None
    if settings:
        with files.opened(settings) as data:
            agreed = settings_file.read(data)
    agreed = replace(agreed, settle_by=by.value) if by else agreed

    try:
        with Progress() as progress:
            if revises:
                with files.opened(
                    revises / outputs.RESULTS if revises.is_dir() else revises
                ) as data:
                    earlier = results.read(data, progress)
            gatherer = Gatherer(agreed, window, progress)
            if file:
                inputs = gatherer.from_table(_loaded(file), _all(decoupled))
            else:
                inputs = gatherer.from_files(Sources(*map(_all, separate)), _all(decoupled))
            if final and calendar.quarters_of(final_day).stop < inputs.quarters.stop:
                raise CommandError(f"--final: {final_day} is before the last day that is settled")
            inputs.mark_splits(splits)
            holidays = settings_file.holidays_of(agreed.revisions, final_day)
            found = invoices.issue(
                run.settle(inputs, agreed, progress), final_day, holidays, earlier
            )
            del inputs
            party = None if tso is None else settlement_views.party(found, tso)
            if out:
                forms = format or (Form.CSV, Form.JSON, Form.HTML)
                _save(out, outputs.files(found, forms, calendar.instant_of(now), progress))
    except SettlementError as error:
        raise CommandError(str(error)) from None
    files.remark(f"warning: {warning}" for warning in found.warnings)
    (settlement_views.show_json if json else settlement_views.show)(found, party)
    if out and not json:
        output.say(f"The files are in {out}.")


def _instant(text: str, now: datetime) -> int:
    return calendar.parse_instant(times.instant(text, now))


def _edge(option: str, text: str | None, now: datetime) -> int | None:
    if text is None:
        return None
    if ":" not in text:
        day = calendar.quarters_of(times.day(text, now))
        return day.start if option == "--start" else day.stop
    quarter, rest = divmod(_instant(text, now), QUARTER_US)
    if rest:
        raise CommandError(f"{option}: {text!r} is not on a quarter-hour")
    return quarter


def _split(text: str, now: datetime) -> range:
    """Every period that it touches."""
    ends = [_instant(end, now) for end in text.split("/")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise CommandError("--split takes a start and an end: 2027-01-12T13:05Z/2027-01-12T14:07Z")
    return range(ends[0] // QUARTER_US, -(-ends[1] // QUARTER_US))


def _loaded(path: Path) -> "File":
    from documents.sheets import File

    with files.opened(path) as data:
        return File(str(path), data)


def _all(paths: Paths) -> "Iterator[File]":
    from documents.content import is_litter

    for path in paths or ():
        inside = (
            sorted(p for p in path.iterdir() if not is_litter(p.name)) if path.is_dir() else [path]
        )
        if not inside:
            raise CommandError(f"{path} holds no file")
        yield from map(_loaded, inside)


def _check_folder(out: Path | None, forms: list[Form] | None) -> None:
    if forms and not out:
        raise CommandError("--format needs --out, the folder to write into")
    if out and out.exists() and any(out.iterdir()):
        raise CommandError(
            f"{out} is not empty, and results are never overwritten: name a new folder"
        )


def _save(folder: Path, outputs: "Iterable[Output]") -> None:
    """All of the files, or none: half a set of invoices must not be sent out."""
    written = []
    try:
        for name, chunks in outputs:
            folder.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.writelines(chunks)
    except BaseException:
        for path in written:
            path.unlink()
        raise
