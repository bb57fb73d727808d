"""Numba's disk cache, made quick to read and filled by one process at a time."""

import contextlib
import sys
from pathlib import Path
from typing import Any

from numba.core.compiler_lock import global_compiler_lock


def hasten(kernel: Any) -> Any:
    """Tune a dispatcher that has `cache=True` and does without Numba's runtime."""
    cache, compile_ = kernel._cache, kernel.compile

    def load(signature: Any, context: Any) -> Any:
        # Numba would first import all that it needs to compile, which takes 0.3 s.
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    def compile_alone(signature: Any) -> Any:
        # One kernel may compile another, and a second lock on the file would wait for the first.
        nested = global_compiler_lock.is_locked()
        with global_compiler_lock, contextlib.ExitStack() as held:
            if not nested:
                _wait_for_turn(Path(cache.cache_path, "kernels.lock"), held)
            return compile_(signature)

    if hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):
        cache.load_overload = load
    kernel.compile = compile_alone
    return kernel


def _wait_for_turn(lock: Path, held: contextlib.ExitStack) -> None:
    """Samplers start together. The first compiles, and the others then find its work."""
    if sys.platform != "win32":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.flock(held.enter_context(lock.open("a")), fcntl.LOCK_EX)
