"""Random numbers one at a time, for the few steps that are not vectorised."""

from typing import Any

import numpy as np

from apdray.sampling.jit import part


@part
def uniform(state: Any) -> float:
    """A number in [0, 1) of 53 bits, by SplitMix64 on the last word of a kernel's state."""
    state[32] += np.uint64(0x9E37_79B9_7F4A_7C15)
    word = state[32]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58_476D_1CE4_E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D0_49BB_1331_11EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
