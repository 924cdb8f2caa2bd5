"""What ties a folder to a cluster: its node's id, its address, and the way to etcd."""

import secrets
import ssl
from pathlib import Path

from persistence import files
from persistence.disk import Disk
from persistence.etcd import Etcd
from persistence.etcd_log import SharedLog
from server import listening
from server.cluster import limits
from server.errors import StopError
from server.settings import Cluster

FOLDER = "cluster"
_ID = f"{FOLDER}/node"


def node_id(disk: Disk) -> str:
    """It stands for this disk, so that one copy of the journal never counts as two."""
    if "node" not in disk.list(FOLDER):
        disk.make_folder(FOLDER)
        files.write(disk, _ID, "node", secrets.token_hex(8).encode())
    return files.read(disk, _ID, "node").decode()


def check_alone(disk: Disk) -> None:
    """A node that served by itself would be a second leader, which no fence could stop."""
    if "node" in disk.list(FOLDER):
        raise StopError(
            "this folder belongs to a cluster, and cluster.etcd is not set: set it, or to leave "
            f"for good stop every node and remove {disk.name(FOLDER)} from the last leader's folder"
        )


def url(settings: Cluster, listening_at: str) -> str:
    if settings.url is None and any(
        f"//{host}:" in listening_at for host in ("", "0.0.0.0", "[::]")
    ):
        raise StopError("cluster.url must say where clients reach a node that listens everywhere")
    return settings.url or listening_at


def shared_log(folder: Path, settings: Cluster) -> SharedLog:
    patience = limits.PATIENCE_LEASES * settings.lease_seconds
    return SharedLog(Etcd(settings.etcd, _tls(folder, settings), patience), settings.name)


def _tls(folder: Path, settings: Cluster) -> ssl.SSLContext | None:
    if not settings.secure():
        return None
    authority = folder / settings.tls_ca if settings.tls_ca else None
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        why = "it is not a PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise StopError(f"cluster.tls_ca {authority}: {why}") from None
    if settings.tls_certificate:
        listening.load_chain(context, folder, "cluster", settings.tls_certificate, settings.tls_key)
    return context
