"""Tokens, and the record of what operators and the desk did with theirs."""

import time
from typing import Annotated

import orjson
import typer

from matching import calendar, limits
from tieline._cli import output, times
from tieline._cli.app import OPERATORS, CommandError, app, group
from tieline._cli.commands.server import Folder
from tieline._cli.commands.trading import After
from tieline._cli.remote import Remote, Reply, remote

token = group("token", "Issue, rotate and revoke named tokens.")

Name = Annotated[str, typer.Argument(help="The token's name, such as a person's or a system's.")]
Account = Annotated[
    str | None,
    typer.Option("--participant", help="For operators: whose, by EIC code, or `operators`."),
]

_RESET_WAIT_SECONDS = 3


def show_token(server: Remote, reply: Reply, heading: str) -> None:
    if "token" not in reply:  # the first answer was lost on the way, and this is the retry's
        raise CommandError("it was done, but the new token was lost on the way: rotate it")
    if not server.printed(reply):
        output.say(heading)
        output.say(reply["token"])


@token.command()
@remote
async def issue(server: Remote, name: Name, participant: Account = None) -> None:
    """Add a token to your account. An operator's own account gives each colleague one this way."""
    reply = await server.call("issue_token", name=name, participant=participant)
    show_token(server, reply, f"The token {name} is shown only now:")


@token.command()
@remote
async def rotate(
    server: Remote,
    name: Name,
    participant: Account = None,
    grace_minutes: Annotated[
        int,
        typer.Option(
            min=0, max=limits.TOKEN_GRACE_SECONDS // 60, help="The old one works so long."
        ),
    ] = 0,
) -> None:
    """Replace a token with a new one of the same name."""
    reply = await server.call(
        "rotate_token", name=name, participant=participant, grace_seconds=60 * grace_minutes
    )
    old = f"works until {_local(reply['old_expires'])}" if grace_minutes else "no longer works"
    show_token(server, reply, f"The old token {old}. The new one is shown only now:")


@token.command()
@remote
async def revoke(server: Remote, name: Name, participant: Account = None) -> None:
    """End a token at once, on open connections too."""
    if not server.printed(await server.call("revoke_token", name=name, participant=participant)):
        output.say(f"The token {name} is revoked")


def _local(instant: str | None) -> str | None:
    return instant and times.stamp(calendar.parse_instant(instant))


@token.command("list")
@remote
async def list_tokens(server: Remote, participant: Account = None) -> None:
    """List the names of an account's tokens."""
    reply = await server.call("tokens", participant=participant)
    if not server.printed(reply):
        rows = [
            row | {"issued": _local(row["issued"]), "expires": _local(row["expires"])}
            for row in reply["tokens"]
        ]
        output.listing(rows, ["name", "issued", "expires"], "Tokens")


@token.command()
def reset(folder: Folder) -> None:
    """Replace a lost operator.token, from the server's own machine. It needs no token or restart."""
    from server import folder as layout

    waiting, deadline = layout.offer_new_token(folder), time.monotonic() + _RESET_WAIT_SECONDS
    while waiting.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    if waiting.exists():
        when = "as soon as a server that takes commands runs in this folder"
        output.say(f"A new token waits in {waiting}. It becomes {layout.TOKEN} {when}")
    else:
        output.say(f"The new token is in {folder / layout.TOKEN}. The one before no longer works")


@app.command(rich_help_panel=OPERATORS)
@remote
async def audit(server: Remote, after: After = 0) -> None:
    """List who did what: the commands of operators and the desk, and changes of tokens."""
    actions = await server.pages("audit", "actions", after=after)
    if not server.printed({"actions": actions}):
        rows = [
            row | {"time": times.stamp(row["ts"]), "fields": _brief(row["fields"])}
            for row in actions
        ]
        output.listing(rows, ["seq", "time", "name", "token", "operation", "fields"], "Actions")


def _brief(fields: Reply | None) -> str:
    if fields is None:
        return "(sealed, or too long to show)"
    text = " ".join(f"{k}={orjson.dumps(v).decode()}" for k, v in fields.items() if k != "id")
    return text if len(text) <= 160 else text[:157] + "..."
