"""The one form in which every deviation is sampled: a mixture of uniform cells."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from apdray.model.checks import Floats

Tail = Callable[[Floats], Floats]

_NARROWEST = 2.0**-30  # of the support


class Cells(NamedTuple):
    """With probability `mass[i]`, a value uniform on [`low[i]`, `high[i]`].

    A cell of no width is an atom. Cells are in rising order and all have some mass.
    """

    low: Floats
    high: Floats
    mass: Floats


def cells_of(low: Floats, high: Floats, mass: Floats) -> Cells:
    """Cells without the empty ones, and with a total mass of 1."""
    kept = mass > 0
    return Cells(low[kept], high[kept], mass[kept] / mass.sum())


def in_steps(cells: Cells, steps: int) -> Cells:
    """Cells whose masses are whole steps. Tails are rounded up, so errors do not add up in them."""
    middle = int(np.searchsorted(np.cumsum(cells.mass), 0.5))
    lower, upper = (
        np.diff(np.ceil(np.cumsum(side) * steps), prepend=0)
        for side in (cells.mass[:middle], cells.mass[:middle:-1])
    )
    mass = np.concatenate([lower, [steps - lower.sum() - upper.sum()], upper[::-1]])
    return cells_of(cells.low, cells.high, mass)


def tabulate(cdf: Tail, sf: Tail, low: float, high: float, count: int, depth: float) -> Cells:
    """At most `count` cells for a continuous law, each with its own mass and mean.

    Cells are halved where a straight line misses the nearer tail probability by the largest
    factor. Tails below `depth` are not refined for their own sake.
    """
    edges = np.linspace(low, high, 17)
    while True:
        mass, bulge, tail = _measure(cdf, sf, edges)
        error = np.abs(bulge).max(axis=0) / np.maximum(tail, depth)
        error[np.diff(edges) < (high - low) * _NARROWEST] = 0
        worst = np.argsort(-error, kind="stable")[: count - len(mass)]
        worst = worst[error[worst] > max(error.max() / 3, 1e-9)]
        if not worst.size:
            break
        edges = np.unique(np.concatenate([edges, (edges[worst] + edges[worst + 1]) / 2]))
    # Boole's rule gives each cell's mean. Moving the cell there removes the error of second
    # order. The outer cells stay, so that the support is kept.
    area = np.diff(edges) * (32 * bulge[0] + 12 * bulge[1] + 32 * bulge[2]) / 90
    shift = -np.divide(area, mass, out=np.zeros_like(mass), where=mass > 0)
    shift[[0, -1]] = 0
    shift = np.clip(shift, low - edges[:-1], high - edges[1:])
    return cells_of(edges[:-1] + shift, edges[1:] + shift, mass)


def _measure(cdf: Tail, sf: Tail, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Per cell: its mass, how far the CDF is above its chord at the quarters, and its tail."""
    quarters = np.linspace(0, 1, 5)[:, None]
    points = edges[:-1] + quarters * np.diff(edges)
    points[-1] = edges[1:]
    below, above = cdf(points), sf(points)
    # Differences of the smaller tail keep their relative accuracy.
    rise = np.where(below[2] < 0.5, below - below[0], above[0] - above)
    mass = np.maximum(rise[-1], 0)
    return mass, (rise - quarters * mass)[1:-1], np.minimum(below[-1], above[0])
