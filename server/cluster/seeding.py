"""Starting a cluster from a journal that exists: a single server's, or one that outlived its etcd."""

import asyncio
from contextlib import closing
from pathlib import Path

from persistence.batches import Head
from persistence.disk import LocalDisk
from persistence.etcd_log import SharedLog
from persistence.journal import Journal
from server import logs, recovery
from server import settings as settings_file
from server.cluster import membership
from server.errors import StopError
from server.folder import DATA, SETTINGS


def seed(folder: Path) -> Head:
    """Only the head goes to etcd. The other nodes get the batches from this one, once it leads."""
    settings, disk = settings_file.load(folder), LocalDisk(folder / DATA)
    if not settings.cluster.etcd:
        raise StopError(f"set cluster.etcd in {folder / SETTINGS} first")
    logs.configure(settings.log)
    shared = membership.shared_log(folder, settings.cluster)
    disk.lock()
    try:
        end = recovery.recover(disk).end
        if not end.head.number:
            raise StopError(f"{folder} has no journal, and a new market needs no seed: serve it")
        with closing(Journal(disk, end)):  # which syncs what a crash left in the system's cache
            asyncio.run(_seed(shared, disk, end.head))
        return end.head
    finally:
        disk.unlock()


async def _seed(shared: SharedLog, disk: LocalDisk, head: Head) -> None:
    try:
        if (await shared.survey(certain=True)).head in (None, head):
            membership.node_id(disk)  # from here on, it must not serve by itself
            if await shared.seed(head):
                return
    finally:
        await shared.etcd.close()
    raise StopError(
        f"etcd has another journal under {shared.prefix}, and seed never overwrites: "
        "choose another cluster.name"
    )
