"""A file that cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager


class DocumentError(ValueError):
    """The message names the place in the file and the cause, for the person who sent it."""


class TooLargeError(DocumentError):
    """The file is beyond one of `documents.limits`."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put a place, such as a file's name or a series, in front of whatever is wrong inside it."""
    try:
        yield
    except ValueError as error:
        kind = type(error) if isinstance(error, DocumentError) else DocumentError
        raise kind(f"{place}: {error}" if place else str(error)) from None
