"""Named tokens: issuing, rotating and revoking them, and reading what was done with them."""

from typing import Annotated, Any, ClassVar, Self, TypedDict

import orjson
from msgspec import Meta

from gateway.fields import Eic, Message, Name, PageSize, Seq
from gateway.registry import (
    OPERATIONS,
    PARTICIPANTS,
    Call,
    History,
    Later,
    Reading,
    command,
    query,
)
from gateway.views import Party, named
from matching import limits, notices, participants, tokens
from matching.calendar import NEVER, SECOND_US, instant_text
from matching.changes import Command
from matching.errors import quoted
from matching.participants import FIRST_OPERATOR, STAFF, Participant

_OPERATORS = "operators"
_FIELDS_SHOWN_BYTES = 4096  # a command may carry a whole file


class Account(Eic):
    __slots__ = ()
    schema: ClassVar = Eic.schema | {
        "description": f"A party's EIC code, or `{_OPERATORS}` for the account that has none."
    }

    @classmethod
    def parse(cls, value: str) -> Self:
        return cls(value) if value == _OPERATORS else super().parse(value)


class _OfAccount(Message, kw_only=True):
    participant: Account | None = None

    def owner(self, call: Call) -> Participant:
        if self.participant != _OPERATORS:
            return call.subject(self.participant)
        call.require(("operator",), "participant: naming another")
        return call.market[participants.PARTICIPANTS][FIRST_OPERATOR]


class _OneToken(_OfAccount, kw_only=True):
    name: Name

    def tell(self, call: Call, what: str) -> None:
        """So that a token which the owner did not ask for does not go unnoticed."""
        owner = self.owner(call)
        by = f"with the token {quoted(call.token)}" if owner == call.sender else "by an operator"
        text = f"The token {quoted(self.name)} was {what} {by}."
        notices.notify(call.market, owner.number, "token", text)


class IssueToken(_OneToken, tag="issue_token", kw_only=True):
    pass


class Issued(TypedDict):
    name: str


@command(*PARTICIPANTS, mints=True)
def issue_token(call: Call, asked: IssueToken) -> Issued:
    """Add a named token to your account, or as an operator to another. It is shown this once."""
    tokens.issue(call.market, asked.owner(call).number, asked.name, call.minted)
    asked.tell(call, "issued")
    return {"name": asked.name}


class RotateToken(_OneToken, tag="rotate_token", kw_only=True):
    grace_seconds: Annotated[int, Meta(ge=0, le=limits.TOKEN_GRACE_SECONDS)] = 0


class Rotated(Issued):
    old_expires: str


@command(*PARTICIPANTS, mints=True)
def rotate_token(call: Call, asked: RotateToken) -> Rotated:
    """Give a name a new token, shown this once. The old one works for `grace_seconds` more."""
    until = call.now + asked.grace_seconds * SECOND_US
    tokens.rotate(call.market, asked.owner(call).number, asked.name, call.minted, until)
    asked.tell(call, "rotated")
    return {"name": asked.name, "old_expires": instant_text(until)}


class RevokeToken(_OneToken, tag="revoke_token", kw_only=True):
    pass


@command(*PARTICIPANTS)
def revoke_token(call: Call, asked: RevokeToken) -> None:
    """End a token at once, on connections that are already open too."""
    tokens.revoke(call.market, asked.owner(call).number, asked.name)
    tokens.check_an_operator_is_left(call.market)
    asked.tell(call, "revoked")


class Tokens(_OfAccount, tag="tokens", kw_only=True):
    pass


class TokenRow(TypedDict):
    name: str
    issued: str
    expires: str | None


class TokenList(TypedDict):
    tokens: list[TokenRow]


@query(*PARTICIPANTS)
def list_tokens(call: Reading, asked: Tokens) -> TokenList:
    """The names of an account's tokens, oldest first."""
    held = tokens.held_by(call.market, asked.owner(call).number).values()
    return {
        "tokens": [
            {
                "name": token.name,
                "issued": instant_text(token.issued),
                "expires": None if token.expires == NEVER else instant_text(token.expires),
            }
            for token in sorted(held, key=lambda token: token.issued)
        ]
    }


class Audit(Message, tag="audit", kw_only=True):
    after: Seq = 0
    limit: PageSize = 200


class Action(Party):
    seq: int
    ts: int
    token: str
    operation: str
    fields: dict[str, Any] | None  # None if they are too long to show, or an auction's


class Actions(TypedDict):
    actions: list[Action]
    next: int
    more: bool


@query("operator")
def audit(call: Reading, asked: Audit) -> Later[Actions]:
    """Who did what, after a `seq`: the commands of operators and the desk, and changes of tokens."""
    everyone = call.market[participants.PARTICIPANTS].frozen()[1]
    return Later(_actions, everyone, asked.after, asked.limit)


def _is_sealed(entry: Command) -> bool:
    """Bids are secret from operators too, whoever entered them and whatever roles came since."""
    return entry.op.startswith("auction_")


def _is_audited(entry: Command, sender: Participant | None) -> bool:
    if entry.op in ("admit_operator", "issue_token", "rotate_token", "revoke_token"):
        return True
    if sender is None:
        return False
    roles = OPERATIONS[entry.op].roles  # for one who was staff then, and no longer is
    if _is_sealed(entry) and "trader" in roles:  # even that a trader took part is its own affair
        return orjson.loads(entry.fields).get("participant") not in (None, sender.eic)
    return set(roles) <= set(STAFF) or not set(sender.roles).isdisjoint(STAFF)


def _actions(history: History, everyone: dict[int, Participant], after: int, limit: int) -> Actions:
    actions: list[Action] = []
    for entry in history.entries(after):
        if not isinstance(entry, Command) or entry.seq <= after:
            continue
        if not _is_audited(entry, sender := everyone.get(entry.sender)):
            continue
        fields = None
        if len(entry.fields) <= _FIELDS_SHOWN_BYTES and not _is_sealed(entry):
            said = orjson.loads(entry.fields).items()
            fields = {name: value for name, value in said if name not in ("op", "token_hash")}
        by: Party = (
            named(sender) if sender else {"participant": None, "name": "the server's folder"}
        )
        actions.append(
            {
                "seq": entry.seq,
                "ts": entry.ts,
                **by,
                "token": entry.token,
                "operation": entry.op,
                "fields": fields,
            }
        )
        if len(actions) == limit:
            return {"actions": actions, "next": entry.seq, "more": True}
    return {"actions": actions, "next": max(history.seq, after), "more": False}
