"""A declared type as JSON Schema.

`msgspec.json.schema` names each part after its class, and our class names are private. Here every
part stands in place, so that only names on the wire are published.
"""

from typing import Any

import msgspec
from msgspec import inspect

from gateway.fields import Value, write_value

Schema = dict[str, Any]

_PLAIN: dict[type, Schema] = {
    inspect.AnyType: {},
    inspect.NoneType: {"type": "null"},
    inspect.BoolType: {"type": "boolean"},
    inspect.IntType: {"type": "integer"},
    inspect.FloatType: {"type": "number"},
    inspect.StrType: {"type": "string"},
    inspect.DecimalType: {"type": "string", "format": "decimal"},
    inspect.DateType: {"type": "string", "format": "date"},
    inspect.TimeType: {"type": "string", "examples": ["09:00"]},
    inspect.BytesType: {"type": "string", "contentEncoding": "base64"},
}
_BOUNDS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
    "pattern": "pattern",
}


def shape_of(kind: Any) -> Schema:
    return _shape(inspect.type_info(kind))


def record(properties: Schema, optional: tuple[str, ...] = ()) -> Schema:
    required = [name for name in properties if name not in optional]
    return {"type": "object", "properties": properties, "required": required}


def joined(first: Schema, second: Schema) -> Schema:
    """An object with the fields of two."""
    return second | {
        "properties": first["properties"] | second["properties"],
        "required": list(dict.fromkeys(first["required"] + second["required"])),
    }


def _shape(kind: inspect.Type) -> Schema:
    match kind:
        case inspect.Metadata():
            return _shape(kind.type) | (kind.extra_json_schema or {})
        case inspect.CustomType() if issubclass(kind.cls, Value):
            return dict(kind.cls.schema)
        case inspect.LiteralType():
            return {"enum": list(kind.values)}
        case inspect.UnionType():
            return {"anyOf": [_shape(one) for one in kind.types]}
        case inspect.CollectionType():
            return {"type": "array", "items": _shape(kind.item_type), **_bounds(kind, "Items")}
        case inspect.TupleType():
            items = [_shape(one) for one in kind.item_types]
            return {"type": "array", "prefixItems": items, "items": False, "minItems": len(items)}
        case inspect.DictType():
            values = {"additionalProperties": _shape(kind.value_type)}
            return {"type": "object", **values, **_bounds(kind, "Properties")}
        case inspect.TypedDictType():
            return _fields(kind.fields)
        case inspect.StructType():
            tag = record({kind.tag_field: {"const": kind.tag}} if kind.tag_field else {})
            closed = {"additionalProperties": False} if kind.forbid_unknown_fields else {}
            return joined(tag, _fields(kind.fields)) | closed
    return _PLAIN[type(kind)] | _bounds(kind, "Length")


def _fields(fields: tuple[inspect.Field, ...]) -> Schema:
    properties = {field.encode_name: _shape(field.type) | _default(field) for field in fields}
    return record(properties, tuple(field.encode_name for field in fields if not field.required))


def _default(field: inspect.Field) -> Schema:
    if field.default is msgspec.NODEFAULT or field.default is None:
        return {}
    return {"default": msgspec.to_builtins(field.default, enc_hook=write_value)}


def _bounds(kind: inspect.Type, measure: str) -> Schema:
    keywords = _BOUNDS | {"min_length": f"min{measure}", "max_length": f"max{measure}"}
    found = {keyword: getattr(kind, name, None) for name, keyword in keywords.items()}
    return {keyword: bound for keyword, bound in found.items() if bound is not None}
