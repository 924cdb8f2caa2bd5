"""The one way to say no."""

from typing import Literal

Code = Literal[
    "bad_request",
    "unknown_border",
    "unauthorized",
    "forbidden",
    "suspended",
    "not_found",
    "gate_not_open",
    "gate_closed",
    "not_published",
    "halted",
    "not_activated",
    "no_capacity",
    "conflict",
    "id_reused",
    "too_large",
    "rate_limited",
    "internal",
    "unavailable",
]


class Declined(Exception):  # noqa: N818 - the rules' own word (Article 19.5)
    """A command that is refused whole. What it had changed so far is undone.

    With `journalled`, the refusal is itself an event, such as a strike, and its changes stay.
    """

    def __init__(self, code: Code, message: str, journalled: bool = False) -> None:
        super().__init__(code, message, journalled)
        self.code: Code = code
        self.message = message
        self.journalled = journalled

    def __str__(self) -> str:
        return self.message


def quoted(value: object) -> str:
    """A user's value as it may stand in a message: short, and on one line."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
