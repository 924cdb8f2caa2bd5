"""Registering participants."""

from typing import Annotated

import typer

from tieline._cli import output
from tieline._cli.app import group
from tieline._cli.remote import Remote, remote

app = group("participant", "Register and manage participants.")


@app.command()
@remote
async def add(
    server: Remote,
    eic: Annotated[str, typer.Argument(help="Its 16-character EIC code.")],
    name: Annotated[str, typer.Argument(help="Its name.")],
    role: Annotated[
        list[str] | None,
        typer.Option(help="trader (the default), balancing, sob, desk or operator."),
    ] = None,
    agreement: Annotated[
        list[str] | None, typer.Option(help="rte, amprion or transnetbw; repeat for each.")
    ] = None,
    entity: Annotated[
        list[str] | None, typer.Option(help="A balancing entity; repeat for each.")
    ] = None,
    rate_limit: Annotated[
        int | None, typer.Option(help="Requests a second; 0 for no limit.")
    ] = None,
) -> None:
    """Register a participant, and show its token this once."""
    fields = {
        "roles": role or ["trader"],
        "agreements": agreement,
        "entities": entity,
        "rate_limit": rate_limit,
    }
    reply = await server.call("register", fields, eic=eic, name=name)
    if not server.printed(reply):
        output.say(f"Registered {reply['eic']}. Its token is shown only now:")
        output.say(reply["token"])


@app.command("list")
@remote
async def list_participants(server: Remote) -> None:
    """List everyone who is registered."""
    reply = await server.call("participants")
    if not server.printed(reply):
        output.show(
            reply["participants"], ["eic", "name", "roles", "agreements", "entities", "rate_limit"]
        )
