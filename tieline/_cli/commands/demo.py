"""A whole market with nothing to configure."""

from typing import Annotated

import typer

from tieline._cli.app import SERVER, app


@app.command(rich_help_panel=SERVER)
def demo(
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="8470 if it is free, else any.")
    ] = None,
) -> None:
    """Run a made-up market in a temporary folder, until Ctrl-C."""
    from tieline._cli.demo.stage import run

    run(port)
