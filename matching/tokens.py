"""Tokens. The market knows only their hashes; making one takes randomness, which the gateway has."""

import hashlib
from typing import TYPE_CHECKING

from msgspec import Struct

from matching.participants import PARTICIPANTS, Participant
from matching.tables import Table

if TYPE_CHECKING:
    from matching.market import Market


class Token(Struct, frozen=True):
    participant: int
    name: str
    issued: int


TOKENS = Table("tokens", str, Token)  # by hash


def token_hash(token: str) -> str:
    """A plain hash is enough: a token is 256 random bits, not a word that someone chose."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def issue(market: "Market", participant: int, name: str, hashed: str) -> None:
    market[TOKENS].put(hashed, Token(participant, name, market.now))


def bearer(market: "Market", hashed: str) -> tuple[Participant, Token] | None:
    token = market[TOKENS].get(hashed)
    return (market[PARTICIPANTS][token.participant], token) if token else None
