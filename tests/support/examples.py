"""A well-formed message for any operation, made from its declaration."""

from functools import cache

import msgspec

from documents import auction_settings
from gateway.reference.shapes import shape_of
from tests.support.messages import DAY, contract
from tests.support.process import ROOT

# Values that a schema cannot suggest, by the name of their field.
_KNOWN = {
    "from": "FR",
    "to": "DE",
    "contract": contract("13:00"),
    "month": DAY[:7],
    "year": int(DAY[:4]),
    "file": "",
}


@cache
def rule_set(name):
    text = (ROOT / "config" / f"auctions-{name}.toml").read_bytes()
    return msgspec.to_builtins(auction_settings.read(text, int(DAY[:4])))


def fields_of(operation):
    return shape_of(operation.fields)["properties"]


def example(operation):
    """With its required fields alone."""
    particular = {
        "request": {"id": "request", "purpose": "standard", "type": "IOC"},
        "set_clock": {"to": f"{DAY}T00:00Z"},  # which is past, so the clock stays
        "auction_end": {"ground": "request"},
        "auction_set_prices": {"days": [{"zone": "FR", "day": DAY, "prices": [1] * 24}]},
        "auction_setup": {"settings": rule_set("ife")},
    }
    return _value(shape_of(operation.fields)) | particular.get(operation.name, {})


def _value(schema):
    if "const" in schema:
        return schema["const"]
    if choices := schema.get("enum") or schema.get("examples"):
        return choices[0]
    if "anyOf" in schema:
        return _value(schema["anyOf"][0])
    match schema["type"]:
        case "object":
            required = {name: schema["properties"][name] for name in schema.get("required", ())}
            return {name: _KNOWN.get(name, _value(part)) for name, part in required.items()}
        case "array":
            return [_value(part) for part in schema.get("prefixItems") or [schema["items"]]]
        case "string":
            return DAY if schema.get("format") == "date" else "1"
        case "boolean":
            return True
    return max(1, schema.get("minimum", 1))
