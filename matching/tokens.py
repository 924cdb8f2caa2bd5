"""Tokens. The market knows only their hashes; making one takes randomness, which the gateway has.

A token has a name, which the journal keeps with each command that it sends.
"""

import hashlib

from msgspec import Struct, structs

from matching import limits
from matching.calendar import NEVER
from matching.errors import Declined, quoted
from matching.market import Market
from matching.participants import PARTICIPANTS, Participant
from matching.tables import Table
from matching.timers import Due, timer

FOLDER_TOKEN = "operator.token"  # the name of the one in the server's folder


class Token(Struct, frozen=True):
    participant: int
    name: str
    issued: int
    expires: int = NEVER  # set once it has been rotated out


TOKENS = Table("tokens", str, Token)  # by hash
_HASHES = Table("token_hashes", tuple[int, str], str)  # by participant and hash, the hash


def token_hash(token: str) -> str:
    """A plain hash is enough: a token is 256 random bits, not a word that someone chose."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def bearer(market: Market, hashed: str) -> tuple[Participant, Token] | None:
    token = market[TOKENS].get(hashed)
    return (market[PARTICIPANTS][token.participant], token) if token else None


def held_by(market: Market, participant: int, name: str | None = None) -> dict[str, Token]:
    """By hash. During a rotation's grace, two bear one name."""
    every = {hashed: market[TOKENS][hashed] for hashed in market[_HASHES].under(participant)}
    return {hashed: token for hashed, token in every.items() if name in (None, token.name)}


def issue(market: Market, participant: int, name: str, hashed: str) -> None:
    held = held_by(market, participant)
    if any(token.name == name for token in held.values()):
        raise Declined("conflict", f"name: there is a token {quoted(name)} already; rotate it")
    if len({token.name for token in held.values()}) >= limits.TOKENS_PER_PARTICIPANT:
        most = f"{limits.TOKENS_PER_PARTICIPANT} tokens"
        raise Declined("too_large", f"a participant may have {most}: revoke one first")
    _add(market, participant, name, hashed)


def rotate(market: Market, participant: int, name: str, hashed: str, until: int) -> None:
    """Give a name a new token. The one before works up to `until`, and any older one stops now."""
    for old, token in _named(market, participant, name).items():
        if token.expires == NEVER and until > market.now:
            market[TOKENS].put(old, structs.replace(token, expires=until))
            _expires.set(market, until, old)
        else:
            _remove(market, old)
    _add(market, participant, name, hashed)


def revoke(market: Market, participant: int, name: str) -> None:
    for hashed in _named(market, participant, name):
        _remove(market, hashed)


def replace(market: Market, participant: int, name: str, hashed: str) -> None:
    """Give a name this token alone, whether or not it had one, and beyond any limit."""
    for old in held_by(market, participant, name):
        _remove(market, old)
    _add(market, participant, name, hashed)


def check_an_operator_is_left(market: Market) -> None:
    operators = (who for who in market[PARTICIPANTS].values() if "operator" in who.roles)
    if not any(market[_HASHES].under(who.number) for who in operators):
        raise Declined("conflict", "that would leave no operator with a token")


@timer("token_expires")
def _expires(market: Market, due: Due) -> None:
    _remove(market, due.key)


def _named(market: Market, participant: int, name: str) -> dict[str, Token]:
    if found := held_by(market, participant, name):
        return found
    raise Declined("not_found", f"name: there is no token {quoted(name)}")


def _add(market: Market, participant: int, name: str, hashed: str) -> None:
    market[TOKENS].put(hashed, Token(participant, name, market.now))
    market[_HASHES].put((participant, hashed), hashed)


def _remove(market: Market, hashed: str) -> None:
    token = market[TOKENS][hashed]
    market[TOKENS].delete(hashed)
    market[_HASHES].delete((token.participant, hashed))
    _expires.cancel(market, token.expires, hashed)
