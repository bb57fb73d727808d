"""Counting samples by power slot."""

from typing import NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.layout import Grid
from apdray.sampling.jit import part


class Bins(NamedTuple):
    """`counts[i]` samples lay i to i + 1 steps above `from_kw`. With no counts, none are kept."""

    from_kw: float
    per_kw: float
    counts: Ints

    @classmethod
    def of(cls, grid: Grid | None, tie_kw: float) -> "Bins":
        """Empty bins for `grid`. A sample within `tie_kw` of an edge has reached it."""
        if grid is None:
            return cls(0.0, 0.0, np.zeros(0, np.int64))
        start = grid.origin_kw + grid.first * grid.step_kw - tie_kw
        return cls(start, 1 / grid.step_kw, np.zeros(grid.count, np.int64))


@part
def count(bins: Bins, totals: Floats, indices: Ints) -> None:
    """Add `totals` to the bins. `indices` is room to work in."""
    start, scale, counts = bins
    last = len(counts) - 1.0
    if last < 0:
        return
    for i in range(len(totals)):
        indices[i] = np.int32(min(max((totals[i] - start) * scale, 0.0), last))
    for i in range(len(totals)):
        counts[np.uint32(indices[i])] += 1
