"""Arrays that reserve addresses and take memory only where they are written.

The book and the ledger live in these, so they grow without the pause of a copy.
"""

import math
import mmap
import sys
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]

# Without MAP_NORESERVE, which Python 3.11 does not name, Linux refuses more than the machine has.
_FLAGS = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | (0x4000 if sys.platform == "linux" else 0)


def reserve(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """An array of zeros."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, mmap.mmap(-1, max(size, 1), _FLAGS))


def claim(array: Array) -> None:
    """Take the memory under an array now, so that a first write does not have to wait for it."""
    array.view(np.uint8)[:: mmap.PAGESIZE] |= 0


def prefer_huge_pages(array: Array) -> None:
    """For an array that is read all over, where finding a page costs as much as reading it."""
    if hasattr(mmap, "MADV_HUGEPAGE") and isinstance(pages := array.base, mmap.mmap):
        with suppress(OSError):
            pages.madvise(mmap.MADV_HUGEPAGE)


def release(array: Array, start: int, end: int) -> None:
    """Give the system the whole pages under `array[start:end]`, which then hold anything."""
    first = -(-start * array.strides[0] // mmap.PAGESIZE) * mmap.PAGESIZE
    last = end * array.strides[0] // mmap.PAGESIZE * mmap.PAGESIZE
    if first < last and isinstance(pages := array.base, mmap.mmap):
        pages.madvise(mmap.MADV_DONTNEED, first, last - first)
