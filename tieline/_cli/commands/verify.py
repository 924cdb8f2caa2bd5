"""Auditing, backing up and restoring a server's folder."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from tieline._cli import output
from tieline._cli.app import SERVER, CommandError, app
from tieline._cli.commands.server import Folder


@app.command(rich_help_panel=SERVER)
def verify(
    folder: Folder,
    hash: Annotated[
        str | None, typer.Option(metavar="HEX", help="A heartbeat's hash, which history must hold.")
    ] = None,
    seq: Annotated[int | None, typer.Option(min=0, help="That heartbeat's seq.")] = None,
) -> None:
    """Check the journal's hash chain, and decide every command again. Needs no server."""
    if hash is not None and not re.fullmatch(r"[0-9a-fA-F]{64}", hash := hash.strip()):
        raise CommandError("--hash: give all 64 hexadecimal digits of a heartbeat's hash")

    from persistence.disk import LocalDisk
    from server import backup
    from server.folder import DATA
    from server.verify import Witness, verify

    if not (folder / DATA).is_dir():
        raise CommandError(
            f"{folder / DATA} does not exist: name a folder that a server has run in"
        )
    disk, witness = LocalDisk(folder / DATA), Witness(seq, bytes.fromhex(hash) if hash else None)
    report = verify(disk, serving=disk.in_use(), seen=witness.see)
    witness.check()
    backup.check_label(folder, report.head)
    if earlier := report.under_earlier_rules:
        raise CommandError(
            f"the hash chain holds, but {len(earlier)} outcomes from seq {earlier[0]} on were "
            "decided under an earlier version of the rules, and today's give others"
        )
    output.say(
        f"Verified {report.head.seq:,} entries in {report.head.number:,} batches, {report.snapshots} "
        f"snapshots and {report.archived_days} archived days. Head: {report.head.hash.hex()}"
    )
    if witness.found:
        output.say(f"History up to seq {witness.found.seq} is what that hash vouches for.")


@app.command(rich_help_panel=SERVER)
def backup(
    folder: Folder,
    target: Annotated[Path, typer.Argument(metavar="BACKUP", help="A new folder.")],
) -> None:
    """Copy a server's data, settings and token file. The server may be running."""
    from server.backup import back_up

    head, left_out = back_up(folder, target)
    _warn(left_out)
    output.say(f"Backed up to seq {head.seq} in {target}. Head: {head.hash.hex()}")


@app.command(rich_help_panel=SERVER)
def restore(
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="What `backup` wrote.")],
    folder: Folder,
) -> None:
    """Check a backup, and make a server's folder from it. Never overwrites."""
    from server.backup import restore

    head, left_out = restore(source, folder)
    _warn(left_out)
    output.say(f"Restored to seq {head.seq} in {folder}. Head: {head.hash.hex()}")
    output.say("Whatever was answered after that seq is not in it.")


def _warn(left_out: list[str]) -> None:
    for why in left_out:
        print(f"tieline: left out, to be rebuilt: {output.plain(why)}", file=sys.stderr)
