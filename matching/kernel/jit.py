"""How a kernel function is compiled and cached."""

import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# No reference counts: they would cost more than the rules do, and a kernel never allocates.
_OPTIONS = {"_nrt": False, "nogil": False, "error_model": "numpy"}


def _edition() -> str:
    """Names the kernel's sources as a whole. numba's cache only watches a function's own file."""
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(resources.files(__package__).iterdir(), key=lambda file: file.name):
        if source.name.endswith(".py"):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_EDITION = _edition()


def _compile(function: F, **options: bool) -> F:
    function.__qualname__ += f"_{_EDITION}"
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # no folder to cache in: compile at every start
        return cast(F, numba.njit(**_OPTIONS, **options)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, or one too large to copy into its callers."""
    return _compile(function)


def inline(function: F) -> F:
    """Compile a small step into the kernel functions that use it."""
    return _compile(function, forceinline=True)
