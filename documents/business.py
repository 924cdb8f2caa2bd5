"""What a series of megawatts is, by ENTSO-E's codes or by the words that a table has for it."""

import re

from documents.errors import DocumentError
from matching.errors import quoted

# ENTSO-E's business types. A plain table has none, and is taken at its word.
OFFERED, ATC, NTC, ALLOCATED, PLAIN = "A31", "A26", "A27", "A29", ""

OTHER_DOCUMENTS = {
    "A09": "scheduled exchanges",
    "A11": "physical flows",
    "A25": "allocation results",
    "A30": "scheduled exchanges",
    "A44": "prices",
}
OTHER_TYPES = {
    **dict.fromkeys(("A02", "A03", "A05", "A06"), "scheduled exchanges"),
    "A62": "prices",
    "A66": "physical flows",
    "B08": "nominations",
    "B09": "net positions",
}
_TITLES = {
    OFFERED: "offered capacity",
    ATC: "ATC",
    NTC: "NTC",
    ALLOCATED: "already allocated capacity",
}
_WORDS = {
    OFFERED: re.compile(r"\boffered\b"),
    ATC: re.compile(r"\b(atc|available)\b"),
    NTC: re.compile(r"\b(ntc|net transfer)\b"),
    ALLOCATED: re.compile(r"\baac\b|^allocated\b|\balready allocated\b|\ballocated capacit"),
}
_CAPACITY = re.compile(r"capacit|kapazit|\b([an]tc|aac|offered|available)\b")
_NOMINATED_CAPACITY = re.compile(r"nominated capacit|capacit\w+ nomin[aé][te]")
_NOT_CAPACITY = re.compile(
    r"physical.?flows?|\bflows?\b(?!.based|.direction)|nominat(?:ions?|ed)|schedule[sd]?"
    r"|\bflux\b|lastfl[uü]ss\w*|nominierung\w*|fahrpl[aä]n\w*"
)


def title(code: str) -> str:
    if known := _TITLES.get(code) or OTHER_TYPES.get(code):
        return f"{known} ({code})"
    return f"business type {quoted(code)}" if code else "values of no stated type"


def not_capacity(what: str) -> DocumentError:
    return DocumentError(f"the file holds {what}, not capacity")


def named(text: str) -> str:
    """The business type that a code or some words name, if they name just one."""
    if re.fullmatch(r"[A-C]\d\d", text.upper()):
        return text.upper()
    found = [code for code, words in _WORDS.items() if words.search(_plain(text))]
    return found[0] if len(found) == 1 else PLAIN


def says_capacity(text: str) -> bool:
    """Whether words say that they are about capacity. If they say otherwise, that is an error."""
    words = _plain(text)
    if _NOMINATED_CAPACITY.search(words):
        raise not_capacity("nominations")
    if _CAPACITY.search(words):
        return True
    if said := _NOT_CAPACITY.search(words):
        raise not_capacity(quoted(said[0]))
    return False


def _plain(text: str) -> str:
    return text.replace("_", " ").lower()
