"""Auditing a server's folder."""

from tieline._cli import output
from tieline._cli.app import SERVER, CommandError, app
from tieline._cli.commands.server import Folder


@app.command(rich_help_panel=SERVER)
def verify(folder: Folder) -> None:
    """Check the journal's hash chain, and decide every command again. Needs no server."""
    from persistence.disk import LocalDisk
    from server.folder import DATA
    from server.verify import verify

    if not (folder / DATA).is_dir():
        raise CommandError(
            f"{folder / DATA} does not exist: name a folder that a server has run in"
        )
    disk = LocalDisk(folder / DATA)
    report = verify(disk, serving=disk.in_use())
    if earlier := report.under_earlier_rules:
        raise CommandError(
            f"the hash chain holds, but {len(earlier)} outcomes from seq {earlier[0]} on were "
            "decided under an earlier version of the rules, and today's give others"
        )
    output.say(
        f"Verified {report.head.seq:,} entries in {report.head.number:,} batches, {report.snapshots} "
        f"snapshots and {report.archived_days} archived days. Head: {report.head.hash.hex()}"
    )
