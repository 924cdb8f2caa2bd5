"""How a kernel function is compiled and cached."""

import hashlib
from collections.abc import Callable
from importlib import resources
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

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


def _prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        to_write, keep_close, is_data = (cgutils.int32_t(n) for n in (1, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_write, keep_close, is_data])

    return numba.void(array, index), emit


# In a kernel, `prefetch(array, index)` asks for an element of a flat array, and does not wait.
prefetch: Callable[[Any, int], None] = intrinsic(_prefetch)
