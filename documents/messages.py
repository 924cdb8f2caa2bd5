"""What a file says, as the fields of the operation that puts it into a server."""

from collections.abc import Mapping
from typing import Any

from documents.curves import Curve
from documents.directions import Ends
from matching.amounts import to_mw
from matching.calendar import QUARTER_US, instant_text


def series(curves: Mapping[Ends, Curve]) -> list[dict[str, Any]]:
    """`{from, to, start, resolution, mw}` for each stretch without a gap."""
    return [
        {
            "from": source,
            "to": target,
            "start": instant_text(quarters.start * QUARTER_US),
            "resolution": "PT15M",
            "mw": [to_mw(amount) for amount in units],
        }
        for (source, target), curve in curves.items()
        for quarters, units in curve.runs()
    ]
