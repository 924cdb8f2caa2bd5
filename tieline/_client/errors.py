"""What a call can raise."""


class TielineError(Exception):
    """The base of all the library's errors."""


class RefusedError(TielineError):
    """The server said no, and changed nothing."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


class ConnectionLostError(TielineError, ConnectionError):
    """There was no answer, so a command may or may not have counted. Send it again under `id`."""

    def __init__(self, message: str, id: str | None = None) -> None:
        super().__init__(message)
        self.id = id
