"""Sending a table of requests."""

import asyncio

from tieline import RefusedError
from tieline._cli import files, output, times
from tieline._cli.app import TRADING, CommandError, group
from tieline._cli.files import DryRun, From, Table, To
from tieline._cli.remote import Remote, Reply, remote

app = group("requests", "Send requests from a file.", TRADING)

_PAUSE_SECONDS = 0.1
_COLUMNS = ("id", "from", "to", "type", "purpose", "delivery", "asked")


@app.command()
@remote
async def send(
    server: Remote, file: Table, source: From = None, target: To = None, dry_run: DryRun = False
) -> None:
    """Send a table's requests in its order. Sending the same file again allocates nothing more."""
    from documents import directions, requests

    direction = directions.chosen(source, target)
    with files.opened(file) as data:
        found = await asyncio.to_thread(requests.read, data, direction)
    files.remark(found.remarks)
    if dry_run:
        if not server.printed({"requests": found.messages}):
            rows = [row for request in found.messages for row in _rows(request)]
            output.show(rows, _COLUMNS, "Would ask for, MW")
        return
    replies: list[Reply] = []
    try:
        for request in found.messages:
            replies.append(await _ask(server, request))
    finally:  # whatever stops it, what was allocated so far is an obligation
        if not server.printed({"results": replies}):
            _show(found.messages, replies)
    if refused := [reply for reply in replies if reply["op"] == "error"]:
        first = f"{refused[0]['id']}: {refused[0]['message']}"
        if len(refused) < len(replies) and refused[0]["id"].startswith(requests.OWN_ID):
            first += ". The others count: a corrected file that still holds them asks again"
        raise CommandError(f"{len(refused)} of {len(replies)} were refused, first {first}")


async def _ask(server: Remote, request: Reply) -> Reply:
    while True:
        try:
            return await server.call("request", request)
        except RefusedError as error:
            if error.code != "rate_limited":
                said = {"code": error.code, "message": error.message}
                return {"op": "error", "id": request["id"], **said}
        await asyncio.sleep(_PAUSE_SECONDS)


def _rows(request: Reply) -> list[Reply]:
    return [
        request | {"delivery": times.delivery(leg["contract"]), "asked": float(leg["mw"])}
        for leg in request["legs"]
    ]


def _show(requests: list[Reply], replies: list[Reply]) -> None:
    rows = []
    for request, reply in zip(requests, replies, strict=False):
        for n, row in enumerate(_rows(request)):
            got = float(reply["legs"][n]["mw"]) if "legs" in reply else None
            rows.append(row | {"allocated": got, "status": reply.get("status") or reply["code"]})
    output.show(rows, [*_COLUMNS, "allocated", "status"], "MW")
