"""A server's folder: its settings, the first operator's token, and its data."""

import os
import secrets
from pathlib import Path

from server.errors import StopError

SETTINGS = "tieline.toml"
TOKEN = "operator.token"
DATA = "data"


def create(folder: Path, settings: str) -> None:
    if taken := [name for name in (SETTINGS, TOKEN) if os.path.lexists(folder / name)]:
        raise StopError(f"{folder / taken[0]} exists already, and init never overwrites")
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / TOKEN, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(f"tl_{secrets.token_urlsafe(32)}\n")
    with (folder / SETTINGS).open("x", encoding="utf-8") as file:
        file.write(settings)


def operator_token(folder: Path) -> str | None:
    try:
        token = (folder / TOKEN).read_text("utf-8-sig", "replace").strip()
    except FileNotFoundError:
        return None
    if len(token) < 20 or not (token.isascii() and token.isprintable()):
        raise StopError(f"{folder / TOKEN} must hold one token of at least 20 plain characters")
    return token
