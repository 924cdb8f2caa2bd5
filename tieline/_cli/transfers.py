"""Moving whole files to and from a server, over HTTP."""

import asyncio
import os
import secrets
from pathlib import Path
from typing import NamedTuple

import aiohttp
import orjson

from tieline import ConnectionLostError, RefusedError
from tieline._cli.remote import Remote, Reply

_ANSWER_SECONDS = 900
_LOOK_SECONDS = 0.1


class Download(NamedTuple):
    name: str
    content: bytes
    etag: str
    accepted: bool


async def transfer(server: Remote, path: str, fields: Reply, body: bytes | None = None) -> Download:
    """Get a file, or send one and get its acknowledgement. Any other answer is an error."""
    await server.call("status")  # waits until the client is with the leader
    leader = server.client.url
    exchange = asyncio.create_task(_exchange(server, f"{leader}/v1/{path}", fields, body))
    try:
        # A server that freezes closes no connection, but the client's socket notices.
        while leader and server.client.url == leader:
            if (await asyncio.wait([exchange], timeout=_LOOK_SECONDS))[0]:
                return exchange.result()
    finally:
        exchange.cancel()
    raise ConnectionLostError("the server was lost before it answered")


async def _exchange(server: Remote, url: str, fields: Reply, body: bytes | None) -> Download:
    query = {name: str(value) for name, value in fields.items() if value is not None}
    headers = {"Authorization": f"Bearer {server.token.strip()}"} if server.token else {}
    method = "GET" if body is None else "POST"
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_ANSWER_SECONDS)) as session,
            session.request(method, url, params=query, data=body, headers=headers) as response,
        ):
            content = await response.read()
    except (aiohttp.ClientError, TimeoutError) as error:
        raise ConnectionLostError(f"no answer from {url}: {error}") from None
    if (said := response.content_disposition) and said.filename:
        etag = response.headers.get("ETag", "")
        return Download(Path(said.filename).name, content, etag, response.ok)
    if response.content_type != "application/json":
        raise ConnectionLostError(f"{url} answered with HTTP status {response.status}")
    reply = orjson.loads(content)
    if reply["op"] != "error":
        raise ConnectionLostError("the file was loaded, but the server sent no acknowledgement")
    raise RefusedError(reply["code"], reply["message"])


def save(path: Path, content: bytes) -> None:
    """Whoever watches the folder sees the file whole or not at all."""
    if path.exists() and not path.is_file():  # such as /dev/stdout
        path.write_bytes(content)
        return
    partial = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror, str(path)) from None
