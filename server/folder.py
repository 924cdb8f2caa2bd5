"""A server's folder: its settings, the first operator's token, and its data."""

import os
import secrets
from pathlib import Path

from server.errors import StopError

SETTINGS = "tieline.toml"
TOKEN = "operator.token"
NEW_TOKEN = "operator.token.new"  # waits here until a server has taken it in
DATA = "data"


def create(folder: Path, settings: str) -> None:
    if taken := [name for name in (SETTINGS, TOKEN) if os.path.lexists(folder / name)]:
        raise StopError(f"{folder / taken[0]} exists already, and init never overwrites")
    folder.mkdir(parents=True, exist_ok=True)
    _write_token(folder / TOKEN)
    with (folder / SETTINGS).open("x", encoding="utf-8") as file:
        file.write(settings)


def _write_token(path: Path) -> None:
    with open(path, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(f"tl_{secrets.token_urlsafe(32)}\n")
        file.flush()
        os.fsync(file.fileno())


def offer_new_token(folder: Path) -> Path:
    """Leave a token for the server to take in, unless one is waiting already."""
    if not (folder / SETTINGS).exists():
        raise StopError(f"{folder} is not a server's folder: it has no {SETTINGS}")
    if not (folder / NEW_TOKEN).exists():
        draft = folder / f"{NEW_TOKEN}.{secrets.token_hex(4)}"  # the server must not see half of it
        _write_token(draft)
        if os.geteuid() == 0:  # the server's own user must be able to read it
            owner = folder.stat()
            os.chown(draft, owner.st_uid, owner.st_gid, follow_symlinks=False)
        draft.replace(folder / NEW_TOKEN)
    return folder / NEW_TOKEN


def operator_token(folder: Path, name: str = TOKEN) -> str | None:
    try:
        token = (folder / name).read_text("utf-8-sig", "replace").strip()
    except FileNotFoundError:
        return None
    if len(token) < 20 or not (token.isascii() and token.isprintable()):
        raise StopError(f"{folder / name} must hold one token of at least 20 plain characters")
    return token
