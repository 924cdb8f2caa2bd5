"""The socket that the server listens on, and TLS."""

import ipaddress
import resource
import socket
import ssl
from pathlib import Path

from matching import limits
from server.errors import StopError
from server.settings import Listen

_SPARE_FILES = 128  # for the journal and snapshots: clients must never take the last descriptor


def tls_context(folder: Path, listen: Listen) -> ssl.SSLContext | None:
    if listen.tls_certificate is None:
        if listen.tls_key is not None:
            raise StopError("listen.tls_key is set without listen.tls_certificate")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    load_chain(context, folder, "listen", listen.tls_certificate, listen.tls_key)
    return context


def load_chain(
    context: ssl.SSLContext, folder: Path, section: str, certificate: str, key: str | None
) -> None:
    """Give a context the certificate that a section of the settings names."""
    paths = folder / certificate, folder / (key or certificate)
    try:
        context.load_cert_chain(*paths, password="")
    except OSError as error:
        why = (
            "they are not a PEM certificate and its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise StopError(
            f"{section}.tls_certificate {paths[0]} and {section}.tls_key {paths[1]}: {why}"
        ) from None


def bind(listen: Listen) -> socket.socket:
    try:
        found = socket.getaddrinfo(
            listen.host or None, listen.port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        family, _, _, _, address = min(found, key=lambda entry: entry[0])
        if not (
            ipaddress.ip_address(address[0]).is_loopback
            or listen.tls_certificate
            or listen.behind_tls_proxy
        ):
            raise StopError(
                f"{listen.host} is not loopback, so tokens need TLS: set listen.tls_certificate "
                "and listen.tls_key, or listen.behind_tls_proxy if a proxy provides it"
            )
        bound = socket.socket(family)
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        bound.bind(address)
    except (OSError, UnicodeError) as error:
        raise StopError(
            f"cannot listen on {listen.host} port {listen.port}: {getattr(error, 'strerror', error)}"
        ) from None
    return bound


def url(listen: Listen, bound: socket.socket) -> str:
    host = f"[{listen.host}]" if ":" in listen.host else listen.host
    return f"{'https' if listen.tls_certificate else 'http'}://{host}:{bound.getsockname()[1]}"


def most_connections() -> int:
    """Our limit, or the system's on open files if that cannot be raised so far."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = 2 * limits.CONNECTIONS + _SPARE_FILES
    if soft != resource.RLIM_INFINITY and soft < wanted:
        soft = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
        return max(8, (soft - _SPARE_FILES) // 2)
    return limits.CONNECTIONS
