"""tieline's client library. The names in `__all__` are its whole public interface."""

from tieline._client.client import Client
from tieline._client.errors import ConnectionLostError, RefusedError, TielineError

__all__ = ["Client", "ConnectionLostError", "RefusedError", "TielineError"]
