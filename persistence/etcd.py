"""Talking to etcd through its JSON gateway: transactions and leases, on whichever member answers.

A call that fails may still have taken effect, and is sent again. So every call must be safe to repeat.
"""

import asyncio
import ssl
import time
from base64 import b64decode, b64encode
from collections.abc import Sequence
from typing import Any, NamedTuple

import aiohttp
import orjson

from persistence.errors import StorageError

Json = dict[str, Any]

# A member that has lost its own leader holds a call for many seconds, so another is tried soon.
_FIRST_TRY_SECONDS = 1.0
_LONGER_EACH_TRY = 1.3
_PAUSE_SECONDS = 0.1  # once every member has failed
_OUT_OF_RANGE, _NOT_FOUND = 11, 5  # gRPC's codes


class UnreachableError(StorageError):
    """No member gave an answer in time. Whether the call took effect is unknown."""


class Pair(NamedTuple):
    value: bytes
    version: int  # how often the key was written


class Outcome(NamedTuple):
    succeeded: bool
    revision: int
    found: list[list[Pair]]  # for each step of the branch that ran


def _text(data: str | bytes) -> str:
    return b64encode(data.encode() if isinstance(data, str) else data).decode()


def _span(key: str, end: str | None) -> Json:
    return {"key": _text(key)} | ({"range_end": _text(end)} if end else {})


def holds(key: str, value: bytes | None) -> Json:
    """The condition that a key has this value, or with None that it does not exist."""
    if value is None:
        return {"key": _text(key), "target": "CREATE", "create_revision": 0}
    return {"key": _text(key), "target": "VALUE", "value": _text(value)}


def get(key: str, end: str | None = None) -> Json:
    return {"request_range": _span(key, end)}


def put(key: str, value: bytes, lease: int = 0) -> Json:
    return {"request_put": {"key": _text(key), "value": _text(value), "lease": str(lease)}}


def delete(key: str, end: str | None = None) -> Json:
    return {"request_delete_range": _span(key, end)}


class Etcd:
    def __init__(
        self, members: Sequence[str], tls: ssl.SSLContext | None, patience_seconds: float
    ) -> None:
        self.failures = 0
        self._members = [member.rstrip("/") for member in members]
        self._preferred = 0
        self._patience_seconds = patience_seconds
        self._tls = tls
        self._session: aiohttp.ClientSession | None = None  # from the first call on

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def transact(
        self, when: Sequence[Json] = (), then: Sequence[Json] = (), otherwise: Sequence[Json] = ()
    ) -> Outcome:
        reply = await self._call("kv/txn", {"compare": when, "success": then, "failure": otherwise})
        found = [
            [
                Pair(b64decode(pair.get("value", "")), int(pair["version"]))
                for pair in step.get("response_range", {}).get("kvs", ())
            ]
            for step in reply.get("responses", ())
        ]
        return Outcome(reply.get("succeeded", False), int(reply["header"]["revision"]), found)

    async def compact(self, revision: int) -> None:
        """Free the space of all that was overwritten or deleted before a revision."""
        await self._call("kv/compaction", {"revision": str(revision)}, harmless=_OUT_OF_RANGE)

    async def grant(self, seconds: int) -> int:
        return int((await self._call("lease/grant", {"TTL": seconds}))["ID"])

    async def renew(self, lease: int) -> bool:
        """Whether the lease was still there."""
        reply = await self._call("lease/keepalive", {"ID": str(lease)})
        return int(reply.get("TTL", 0)) > 0

    async def revoke(self, lease: int) -> None:
        await self._call("lease/revoke", {"ID": str(lease)}, harmless=_NOT_FOUND)

    async def _call(self, path: str, fields: Json, harmless: int | None = None) -> Json:
        body, faults = orjson.dumps(fields), dict[str, str]()
        left, seconds, tries = self._patience_seconds, _FIRST_TRY_SECONDS, 0
        while left > 0:
            chosen, allowed, started = self._preferred, min(seconds, left), time.monotonic()
            member = self._members[chosen]
            try:
                async with asyncio.timeout(allowed):
                    return await self._post(f"{member}/v3/{path}", body, harmless)
            except TimeoutError:
                faults.setdefault(member, "no answer in time")
                seconds *= _LONGER_EACH_TRY
            except (aiohttp.ClientError, OSError, ValueError) as error:
                faults[member] = str(error) or type(error).__name__
            self.failures, tries = self.failures + 1, tries + 1
            if self._preferred == chosen:  # unless another call has moved on already
                self._preferred = (chosen + 1) % len(self._members)
            if tries % len(self._members) == 0:
                await asyncio.sleep(_PAUSE_SECONDS)
            left -= min(time.monotonic() - started, allowed)  # any more was a stall of our own
        said = "; ".join(f"{member}: {fault}" for member, fault in faults.items())
        raise UnreachableError(f"etcd cannot be used ({said})")

    async def _post(self, url: str, body: bytes, harmless: int | None) -> Json:
        self._session = self._session or aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(ssl=self._tls or True),
            cookie_jar=aiohttp.DummyCookieJar(),
            timeout=aiohttp.ClientTimeout(),
            skip_auto_headers=("Accept-Encoding",),
        )
        async with self._session.post(url, data=body, allow_redirects=False) as response:
            content = await response.read()
        try:
            reply = orjson.loads(content)
            reply = reply.get("result", reply)  # a renewal comes as a stream of one
            if "header" in reply or (harmless and reply.get("code") == harmless):
                return dict(reply)
            why = reply.get("message") or reply["error"]["message"]
        except (ValueError, LookupError, AttributeError, TypeError):
            why = (
                f"status {response.status} and {content[:80]!r} is not a reply of etcd 3.4 or later"
            )
        raise ValueError(why)
