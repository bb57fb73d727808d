"""Compile a loop once, and keep it on disk."""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point into compiled code. All that it calls must stand in its own file."""
    try:
        return numba.njit(function, cache=True, **_OPTIONS)
    except RuntimeError:  # no directory can be written
        return numba.njit(function, **_OPTIONS)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It allocates nothing, so it counts no references."""
    return numba.njit(function, no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
