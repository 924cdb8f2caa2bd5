"""Things to try: a whole market with nothing to configure, and the manual's files."""

from pathlib import Path
from typing import Annotated

import typer

from tieline._cli import output
from tieline._cli.app import FILES, SERVER, CommandError, app
from tieline._cli.examples import copy_examples


@app.command(rich_help_panel=SERVER)
def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="8470 if it is free, else any.")
    ] = None,
) -> None:
    """Run a made-up market in a temporary folder, until Ctrl-C."""
    from tieline._cli.demo.stage import run

    run(port)


@app.command(rich_help_panel=FILES)
def examples(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder.")] = Path("examples"),
) -> None:
    """Write the example files that the manual uses. Never overwrites."""
    if folder.exists():
        raise CommandError(f"{folder} exists already: name a new folder")
    copy_examples(folder)
    output.say(f"Wrote the examples to {folder}")
