"""Small changes to valid input, which reach further into a reader than noise does."""

import struct
from contextlib import suppress

import msgspec
from hypothesis import strategies as st

NUMBERS = [0, 1, -1, 2, 3, 96, 1000, 10**5, 2**31, 2**53, 2**63 - 1, -(2**63)]
TEXTS = [
    *("", " ", "\0", "é" * 64, "\U0001f50c", "x" * 5000, "FR", "DE", "ES", "PT15M", "PT30M"),
    *("0001-01-01", "1970-01-01", "2027-01-13", "2027-03-28", "2028-02-15", "9999-12-31"),
    *("1970-01-01T00:00Z", "2027-01-12T12:15Z", "2028-02-15T00:00Z", "2099-12-31T23:45Z"),
    *("2027-01-05T12:00Z/PT15M", "2027-01-15T12:00Z/PT60M", "2099-01-01T00:00Z/PT30M"),
]
ANYTHING = [None, True, [], {}, [[]], 0.01, -0.01, 0.001, 1e300, *NUMBERS, *TEXTS]


def mutated(value, random):
    """A copy of decoded JSON or MessagePack with one thing changed, however deep."""
    if random.random() < 0.04:
        return random.choice(ANYTHING)
    if isinstance(value, dict) and value:
        key = random.choice([key for key in value if key != "op"] or list(value))
        if random.random() < 0.1:
            return {other: item for other, item in value.items() if other != key}
        return value | {key: mutated(value[key], random)}
    if isinstance(value, list) and value:
        at = random.randrange(len(value))
        times = random.choice((0, 2)) if random.random() < 0.2 else None
        middle = [mutated(value[at], random)] if times is None else [value[at]] * times
        return value[:at] + middle + value[at + 1 :]
    if isinstance(value, bytes) and value:
        return _mutated_bytes(value, random)
    if type(value) in (int, float):
        near = [value + step for step in (-1, 1) if abs(value) < 2**62]
        return random.choice([*NUMBERS, *near, *near])
    return random.choice(TEXTS if isinstance(value, str) else ANYTHING)


def _mutated_bytes(value, random):
    """Stored bytes are MessagePack, JSON or the kernel's words."""
    for codec in msgspec.msgpack, msgspec.json:
        with suppress(ValueError):
            return codec.encode(mutated(codec.decode(value), random))
    if len(value) < 8 or random.random() < 0.1:
        return value[: random.randrange(len(value))]
    at = random.randrange(len(value) // 8) * 8
    return value[:at] + struct.pack("<q", random.choice(NUMBERS)) + value[at + 8 :]


@st.composite
def spliced(draw, data):
    """Bytes with up to three stretches replaced by noise, zeros or another stretch."""
    for _ in range(draw(st.integers(1, 3))):
        at, other = (draw(st.integers(0, len(data))) for _ in range(2))
        size = draw(st.integers(0, 300))
        new = draw(st.binary(max_size=8) | st.sampled_from([bytes(size), data[other:][:size]]))
        data = data[:at] + new + data[at + draw(st.sampled_from([0, len(new), size])) :]
    return data
