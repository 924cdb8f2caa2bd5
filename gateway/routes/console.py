"""The web console's files. They are read once, so that serving them never touches the disk."""

import hashlib
from pathlib import Path

import orjson
from aiohttp import web

from gateway.http import Gateway, route
from matching.errors import Declined, quoted

_FOLDER = Path(__file__).parents[1] / "console"
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
# Trusted Types with no policy: the browser itself refuses to turn any string into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Asset:
    """Something that stays the same while the server runs."""

    def __init__(self, body: bytes, suffix: str) -> None:
        self._body, self._type = body, _TYPES[suffix]
        self._tag = f'"{hashlib.sha256(body).hexdigest()[:20]}"'

    def response(self, request: web.BaseRequest) -> web.Response:
        headers = _HEADERS | {"ETag": self._tag}
        if self._tag in request.headers.get("If-None-Match", ""):
            return web.Response(status=304, headers=headers)
        return web.Response(
            body=self._body, content_type=self._type, charset="utf-8", headers=headers
        )


def _read() -> dict[str, Asset]:
    assets = {
        f"/console/{path.relative_to(_FOLDER).as_posix()}": Asset(path.read_bytes(), path.suffix)
        for path in _FOLDER.rglob("*")
        if path.suffix in _TYPES
    }
    pages = sorted(path.stem for path in _FOLDER.glob("pages/*.js"))
    assets["/console/pages.json"] = Asset(orjson.dumps(pages), ".json")
    assets["/"] = assets.pop("/console/index.html")
    return assets


_ASSETS = _read()


@route("GET", "/")
async def console(gateway: Gateway, request: web.BaseRequest) -> web.Response:
    """The web console."""
    if request.path not in _ASSETS:
        raise Declined("not_found", f"there is nothing at {quoted(request.path)}")
    return _ASSETS[request.path].response(request)


for _folder in {path.rpartition("/")[0] for path in _ASSETS} - {""}:
    route("GET", f"{_folder}/*")(console)
