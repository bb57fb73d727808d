"""Random streams, keyed by the seed and by what they are for."""

from typing import Any

import numpy as np


def stream(seed: int, *key: int) -> np.random.Generator:
    """A generator that is independent of those with any other seed or key."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def kernel_state(source: np.random.Generator) -> Any:
    """The state of a kernel: 4 words for each of 8 vector generators, and 1 for a scalar one."""
    return source.bit_generator.random_raw(33)
