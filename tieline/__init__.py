"""tieline's client library. The names in `__all__` are its whole public interface."""

from tieline._client.blocking import BlockingBook, BlockingClient
from tieline._client.book import Book
from tieline._client.client import Client
from tieline._client.errors import ConnectionLostError, RefusedError, TielineError
from tieline._client.results import Capacity, Leg, Position, Quarter, Result, Transfer
from tieline._client.values import Contract

__all__ = [
    "BlockingBook",
    "BlockingClient",
    "Book",
    "Capacity",
    "Client",
    "ConnectionLostError",
    "Contract",
    "Leg",
    "Position",
    "Quarter",
    "RefusedError",
    "Result",
    "TielineError",
    "Transfer",
]
