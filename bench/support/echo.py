"""The floor: what one durable round trip costs on aiohttp and uvloop, with no work in it."""

import asyncio
import os
import socket
import sys
from pathlib import Path

import uvloop
from aiohttp import WSMsgType, web

_FILE_BYTES = 1 << 20


async def main(folder: Path) -> None:
    file = os.open(folder / "log", os.O_CREAT | os.O_WRONLY)
    os.write(file, bytes(2 * _FILE_BYTES))
    os.fsync(file)

    async def echo(request: web.BaseRequest) -> web.StreamResponse:
        connection, offset = web.WebSocketResponse(compress=False, decode_text=False), 0
        await connection.prepare(request)
        async for frame in connection:
            offset = (offset + os.pwrite(file, frame.data, offset)) % _FILE_BYTES
            os.fdatasync(file)
            await connection.send_frame(b'{"op":"result"}', WSMsgType.TEXT)
        return connection

    bound = socket.create_server(("127.0.0.1", 0))
    listener = await asyncio.get_running_loop().create_server(
        web.Server(echo, access_log=None), sock=bound
    )
    print(bound.getsockname()[1], flush=True)
    await listener.serve_forever()


if __name__ == "__main__":
    uvloop.run(main(Path(sys.argv[1])))
