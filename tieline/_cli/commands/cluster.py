"""Several servers on one journal in etcd."""

from tieline._cli import output
from tieline._cli.app import SERVER, group
from tieline._cli.commands.server import Folder

cluster = group("cluster", "Failover on etcd.", SERVER)


@cluster.command()
def seed(folder: Folder) -> None:
    """Start a cluster from a stopped server's journal. A new market needs no seed."""
    from server.cluster import seeding

    head = seeding.seed(folder)
    output.say(
        f"The cluster goes on from seq {head.seq:,} (batch {head.number:,}). "
        f"Next: tieline serve {folder}"
    )
