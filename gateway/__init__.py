"""The way in and out: WebSocket and HTTP, messages, access, feeds and the web console.

Private to tieline: programs use the wire protocol or the `tieline` package.
"""
