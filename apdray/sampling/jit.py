"""Compile a kernel once, and keep it on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from apdray.sampling.cache import hasten

# Numba's cache notices a change only in the file of the function itself, not in those of its
# callees. A checksum of all kernels in the name keeps a stale one from ever being loaded.
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))

# Kernels allocate nothing. Without Numba's runtime they spend no time on counting references.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point into compiled code. It releases the GIL."""
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return hasten(numba.njit(function, cache=True, nogil=True, **_OPTIONS))
    except RuntimeError:  # no directory can be written
        return numba.njit(function, nogil=True, **_OPTIONS)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is stored within them."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)
