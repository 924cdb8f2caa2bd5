"""How the worker process hands over bulk: one line of JSON, and then bytes that nobody decodes."""

from typing import Any

import orjson

from documents.sheets import File
from matching.errors import Declined


def pack(head: dict[str, Any], body: bytes = b"") -> bytes:
    return orjson.dumps(head) + b"\n" + body


def of_file(file: File, **more: str) -> bytes:
    return pack({"name": file.name, **more}, file.content)


def unpack(reply: bytes) -> tuple[dict[str, Any], memoryview]:
    """Raises `Declined` if the reply is an error instead."""
    if (end := reply.find(b"\n")) < 0:
        error = orjson.loads(reply)
        raise Declined(error["code"], error["message"])
    return orjson.loads(reply[:end]), memoryview(reply)[end + 1 :]
