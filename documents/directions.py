"""Zones and directions as files name them."""

import re
from functools import lru_cache

from documents.errors import at
from matching import zones
from matching.errors import quoted

Ends = tuple[str, str]  # from and to: short names, or EIC codes where there are none

COLUMNS = {
    "from": [
        *("source", "out area", "out domain", "out map code", "from zone", "from area", "origin"),
        *("out area map code", "sender", "von", "de"),
    ],
    "to": [
        *("target", "in area", "in domain", "in map code", "to zone", "to area", "destination"),
        *("in area map code", "receiver", "nach", "bis", "vers", "à"),
    ],
    "direction": ["border", "richtung", "sens"],
}  # fmt: skip

_PREFIX = re.compile(r"^(?:BZN|CTA|CTY|MBA|SCA)\s*\|\s*", re.I)
_ZONE = re.compile(r"[A-Z][A-Z0-9_ ()-]{0,31}|\d\d[A-Z][A-Z0-9-]{13}")
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([kMG]?Wh?\)|[ _]MW)$", re.I)
_ARROW = re.compile(r"\s*(?:-+>|=>|>|\u2192)\s*|[ _]to[ _]", re.I)
_OTHER_NAMES = {
    "IT_NORTH": "IT_NORD",
    "IT_CENTRE_NORTH": "IT_CNOR",
    "IT_CENTRE_SOUTH": "IT_CSUD",
    "IT_SOUTH": "IT_SUD",
    "IT_CALABRIA": "IT_CALA",
    "IT_SICILY": "IT_SICI",
    "IT_SARDINIA": "IT_SARD",
    **dict.fromkeys(("DE_AT_LU", "GERMANY", "ALLEMAGNE", "DEUTSCHLAND"), "DE"),
    **dict.fromkeys(("FRANCE", "FRANKREICH"), "FR"),
}


@lru_cache(maxsize=1024)
def zone(text: str) -> str:
    name = _PREFIX.sub("", text.strip()).upper()
    if country := re.fullmatch(r"[A-Z ]{4,30} \(([A-Z]{2})\)", name):  # France (FR)
        name = country[1]
    if not _ZONE.fullmatch(name):
        raise ValueError(f"{quoted(text)} is not a zone's short name or EIC code")
    joined = re.sub(r"[ -]", "_", name)
    short = zones.short_name(_OTHER_NAMES.get(joined, joined))
    return short if short in zones.EIC_OF_ZONE else zones.short_name(name)


def ends(source: str, target: str) -> Ends:
    found = zone(source), zone(target)
    if found[0] == found[1]:
        raise ValueError(f"from and to are both {found[0]}")
    return found


def named(text: str) -> Ends | None:
    """The direction in a heading or a cell, such as `BZN|FR > BZN|DE-LU [MW]` or `FR-DE`."""
    found = labelled(text)
    return found[0] if found else None


@lru_cache(maxsize=1024)
def labelled(text: str) -> tuple[Ends, str] | None:
    """A direction and the words beside it, as in `NTC FR-DE` or `FR > DE offered`."""
    bare = _UNIT.sub("", text[:200])
    try:
        if len(parts := _ARROW.split(bare)) == 2:
            (source, target), before, after = parts, "", ""
            if not is_known(source) and is_known(source.rpartition(" ")[2]):
                before, _, source = source.rpartition(" ")
            if not is_known(target) and is_known(target.partition(" ")[0]):
                target, _, after = target.partition(" ")
            return ends(source, target), f"{before} {after}".strip()
        for dash in re.finditer(r"[-_/]", bare):
            source, target = bare[: dash.start()], bare[dash.end() :]
            if is_known(source) and is_known(target):
                return ends(source, target), ""
        words = bare.split()
        if len(words) > 1:
            for n, word in enumerate(words):
                if found := named(word):
                    return found, " ".join(words[:n] + words[n + 1 :])
    except ValueError:
        pass
    return None


def pointed(text: str) -> Ends | None:
    """The direction in a title. It needs its arrow there, as `FR-DE` may be just the border."""
    if len(parts := _ARROW.split(text[:200])) != 2 or parts[0].endswith("<"):
        return None
    source, target = parts[0].rpartition(" ")[2], re.split(r"[ ,;:]", parts[1])[0]
    return named(f"{source}>{target}") if is_known(source) and is_known(target) else None


def is_known(text: str) -> bool:
    try:
        return zone(text) in (*zones.EIC_OF_ZONE, "CH", "GB")
    except ValueError:
        return False


def text(direction: Ends) -> str:
    return " to ".join(direction)


def of_series(given: Ends, default: Ends | None) -> Ends:
    """The direction of a document's series, which the user may name if it does not."""
    if all(given):
        return ends(*given)
    if default and all(end in ("", other) for end, other in zip(given, default, strict=True)):
        return default
    raise ValueError(
        "it does not name both its areas: give --from and --to if the command has them"
    )


def chosen(source: str | None, target: str | None) -> Ends | None:
    """The direction that the user gave, if any."""
    if source is None and target is None:
        return None
    with at(""):
        if source is None or target is None:
            raise ValueError("from and to go together: give both or neither")
        return ends(source, target)
