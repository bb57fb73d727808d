"""Random numbers and a logarithm in plain arithmetic, which LLVM can vectorise within a loop."""

import math
from typing import Any

import numpy as np

from apdray.sampling.jit import part

_STEP = 0x9E37_79B9_7F4A_7C15
_ROOT_HALF = 0x3FE6_A09E_667F_3BCD  # the bits of √½


@part
def reserve(state: Any, count: int) -> Any:
    """The start of `count` numbers of SplitMix64, which runs on the last word of a state."""
    start = state[32]
    state[32] += np.uint64(count) * np.uint64(_STEP)
    return start


@part
def reserved(start: Any, index: int) -> float:
    """Number `index` of those reserved: in [0, 1), of 53 bits."""
    word = start + np.uint64(index + 1) * np.uint64(_STEP)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58_476D_1CE4_E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D0_49BB_1331_11EB)
    return np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@part
def uniform(state: Any) -> float:
    """The next number in [0, 1)."""
    return reserved(reserve(state, 1), 0)


@part
def log1p(x: float) -> float:
    """ln(1 + x) for x in (−1, 0], to 14 digits. The system's own would keep a loop scalar."""
    bits = np.float64(1 + x).view(np.int64)
    twos = (bits - _ROOT_HALF) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64) - 1 if twos else x
    s = rest / (2 + rest)
    series = 0.0
    for odd in (17, 15, 13, 11, 9, 7, 5, 3, 1):  # ln(1 + rest) = 2 artanh s
        series = series * (s * s) + 1 / odd
    return twos * math.log(2) + 2 * s * series
