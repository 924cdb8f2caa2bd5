"""The same made-up requests on two wires. Bare sockets, since a client library would be the bottleneck."""

import functools
import itertools
import os
import random
import socket
import struct
from collections.abc import Iterator

from bench.support.servers import DAY

_IDS = itertools.count(os.getpid() << 32)


def _shapes() -> Iterator[tuple[int, int, int, int]]:
    """Direction, first quarter of the UTC day, width and units."""
    draw = random.Random(1).randrange
    for _ in range(4096):
        width = 1 << draw(3)
        yield draw(2), draw(24, 88) // width * width, width, draw(1, 5001)


def leg(day: str, first: int, width: int, units: int) -> str:
    return f'{{"contract":"{day}T{first // 4:02}:{first % 4 * 15:02}Z/PT{width * 15}M","mw":{units / 100}}}'


def request(direction: int, legs: str) -> bytes:
    """With a place for its id."""
    way = '"from":"DE","to":"FR"' if direction else '"from":"FR","to":"DE"'
    return f'{{"op":"request","id":"%d",{way},"purpose":"standard","type":"IOC","legs":[{legs}]}}'.encode()


def frame(text: bytes) -> bytes:
    """Masked with zeros, which is allowed and free."""
    if len(text) < 126:
        return struct.pack("!BBI", 0x81, 0x80 | len(text), 0) + text
    return struct.pack("!BBHI", 0x81, 0xFE, len(text), 0) + text


class Wire:
    """One connection. `answers` reads what has come, and raises if any of it is an error."""

    good: bytes
    bad: bytes

    def __init__(self, port: int, templates: list[bytes]) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), 60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(None)
        self.fileno = self.socket.fileno
        self._templates = itertools.cycle(random.sample(templates, len(templates)))
        self._tail = b""

    def messages(self, count: int) -> list[bytes]:
        return [
            template % id
            for template, id in zip(itertools.islice(self._templates, count), _IDS, strict=False)
        ]

    def send(self, count: int) -> None:
        self.socket.sendall(b"".join(self.messages(count)))

    def answers(self) -> int:
        fresh = self.socket.recv(1 << 18)
        data = self._tail + fresh
        if not fresh or self.bad in data:
            raise RuntimeError(f"the server refused or left: {data[:300]!r}")
        self._tail = data[len(data) - len(self.good) + 1 :]
        return data.count(self.good)


class WebSocket(Wire):
    good, bad = b'"result"', b'"error"'

    def __init__(
        self, port: int, token: str = "", per_frame: int = 1, templates: list[bytes] | None = None
    ) -> None:
        super().__init__(port, templates or one_leg_requests(DAY))
        self.per_frame = per_frame
        lines = [
            "GET /v1/ws HTTP/1.1",
            "Host: localhost",
            "Upgrade: websocket",
            "Connection: Upgrade",
        ]
        lines += ["Sec-WebSocket-Version: 13", "Sec-WebSocket-Key: dGllbGluZSBiZW5jaG1hcg=="]
        lines += [f"Authorization: Bearer {token}"] * bool(token)
        self.socket.sendall("\r\n".join([*lines, "", ""]).encode())
        if b" 101 " not in (response := self.socket.recv(4096)):
            raise RuntimeError(f"no WebSocket: {response!r}")

    def send(self, count: int) -> None:
        texts, n = self.messages(count), self.per_frame
        if n > 1:
            texts = [b"[%b]" % b",".join(texts[at : at + n]) for at in range(0, count, n)]
        self.socket.sendall(b"".join(map(frame, texts)))


class Redis(Wire):
    good, bad = b"\n", b"-"

    def __init__(self, port: int, script: str) -> None:
        def template(*numbers: int) -> bytes:
            head = f"*8\r\n$7\r\nEVALSHA\r\n$40\r\n{script}\r\n$1\r\n0\r\n$20\r\n%020d\r\n"
            return (head + "".join(f"${len(str(n))}\r\n{n}\r\n" for n in numbers)).encode()

        super().__init__(port, [template(*shape) for shape in _shapes()])


@functools.cache
def one_leg_requests(day: str) -> list[bytes]:
    return [request(direction, leg(day, *rest)) for direction, *rest in _shapes()]
