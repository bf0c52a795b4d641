"""Arrays of zeros that take no memory, and no time, until they are used."""

import mmap
from typing import Any

import numpy as np

_LEAST = 1 << 16  # bytes


def untouched_zeros(count: int, dtype: Any) -> np.ndarray:
    """`np.zeros` writes to all of a block that the process has used before."""
    size = int(count) * np.dtype(dtype).itemsize
    if size < _LEAST:
        return np.zeros(count, dtype=dtype)
    return np.frombuffer(mmap.mmap(-1, size, mmap.MAP_PRIVATE), dtype=dtype)
