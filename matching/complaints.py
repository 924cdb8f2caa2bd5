"""Why a message or a file of settings does not fit its declared shape, in words for its author."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from msgspec import inspect

_type_info = cache(inspect.type_info)


def complaint(error: Exception, shape: Any) -> str:
    """msgspec's complaint about a `shape`, with the field's name in front."""
    why, _, path = str(error).rpartition(" - at `$")
    if not why:
        return path
    if why.startswith("Invalid enum value "):
        names = re.findall(r"\.(\w+)", path)
        if choices := ", ".join(map(str, _choices(_type_info(shape), names))):
            why = f"{why.removeprefix('Invalid enum value ')[:60]} is not one of {choices}"
    return f"{path.strip('.`')}: {why}"


def _choices(kind: inspect.Type, names: list[str]) -> Iterator[object]:
    """The values that are allowed at the end of a path of fields."""
    match kind:
        case inspect.LiteralType():
            yield from kind.values
        case inspect.Metadata():
            yield from _choices(kind.type, names)
        case inspect.CollectionType():
            yield from _choices(kind.item_type, names)
        case inspect.DictType():
            yield from _choices(kind.value_type, names)
        case inspect.UnionType():
            for one in kind.types:
                yield from _choices(one, names)
        case inspect.StructType():
            for field in kind.fields:
                if [field.encode_name] == names[:1]:
                    yield from _choices(field.type, names[1:])
