"""Zones and directions as files name them."""

import re
from functools import lru_cache

from documents.errors import at
from matching import zones
from matching.errors import quoted

Ends = tuple[str, str]  # from and to: short names, or EIC codes where there are none

COLUMNS = {
    "from": ["source", "out area", "out domain", "from zone", "from area", "origin", "sender", "von", "de"],
    "to": ["target", "in area", "in domain", "to zone", "to area", "destination", "receiver", "nach", "vers"],
    "direction": ["border", "richtung", "sens"],
}  # fmt: skip

_PREFIX = re.compile(r"^(?:BZN|CTA|CTY|MBA|SCA)\s*\|\s*", re.I)
_ZONE = re.compile(r"[A-Z][A-Z0-9_ ()-]{0,31}|\d\d[A-Z][A-Z0-9-]{13}")
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([kMG]?Wh?\)|[ _]MW)$", re.I)
_ARROW = re.compile(r"\s*(?:-+>|=>|>|\u2192)\s*|[ _]to[ _]", re.I)
_PLATFORM_NAMES = {
    "IT-NORTH": "IT_NORD",
    "IT-CENTRE-NORTH": "IT_CNOR",
    "IT-CENTRE-SOUTH": "IT_CSUD",
    "IT-SOUTH": "IT_SUD",
    "IT-CALABRIA": "IT_CALA",
    "IT-SICILY": "IT_SICI",
    "IT-SARDINIA": "IT_SARD",
    "DE-AT-LU": "DE",
}


@lru_cache(maxsize=1024)
def zone(text: str) -> str:
    name = _PREFIX.sub("", text.strip()).upper()
    if country := re.fullmatch(r"[A-Z ]{4,30} \(([A-Z]{2})\)", name):  # France (FR)
        name = country[1]
    if not _ZONE.fullmatch(name):
        raise ValueError(f"{quoted(text)} is not a zone's short name or EIC code")
    return zones.short_name(_PLATFORM_NAMES.get(name, name))


def ends(source: str, target: str) -> Ends:
    found = zone(source), zone(target)
    if found[0] == found[1]:
        raise ValueError(f"from and to are both {found[0]}")
    return found


@lru_cache(maxsize=1024)
def named(text: str) -> Ends | None:
    """The direction in a heading or a cell, such as `BZN|FR > BZN|DE-LU [MW]` or `FR-DE`."""
    bare = _UNIT.sub("", text[:200])
    try:
        if len(parts := _ARROW.split(bare)) == 2:
            source, target = parts
            if _is_known(last := source.rpartition(" ")[2]):  # as in "NTC FR > DE"
                source = last
            return ends(source, target)
        for dash in re.finditer(r"[-_/]", bare):
            source, target = bare[: dash.start()], bare[dash.end() :]
            if _is_known(source) and _is_known(target):
                return ends(source, target)
    except ValueError:
        pass
    return None


def _is_known(text: str) -> bool:
    return zones.short_name(text) in (*zones.EIC_OF_ZONE, "CH", "GB")


def text(direction: Ends) -> str:
    return " to ".join(direction)


def of_series(given: Ends, default: Ends | None) -> Ends:
    """The direction of a document's series, which the user may name if it does not."""
    if all(given):
        return ends(*given)
    if default and all(end in ("", other) for end, other in zip(given, default, strict=True)):
        return default
    raise ValueError("it does not name both its areas: give --from and --to")


def chosen(source: str | None, target: str | None) -> Ends | None:
    """The direction that the user gave, if any."""
    if source is None and target is None:
        return None
    with at(""):
        if source is None or target is None:
            raise ValueError("from and to go together: give both or neither")
        return ends(source, target)
