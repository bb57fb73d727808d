"""Alias tables (Walker's method) in whole numbers, so that they are exact to 2^-32."""

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.sampling.jit import kernel
from apdray.sampling.laws import DRAWS
from apdray.sampling.loops import FEW


@kernel
def share_draws(mass: Floats, draws: Ints) -> None:
    """Share out the 2^32 `draws` among cells.

    No cell gets less than (1 − cells / 2^32) of its due, however small its mass. So rounding
    cannot hide a rare event.
    """
    cells, left = len(mass), DRAWS
    for c in range(cells):
        draws[c] = int(mass[c] * (DRAWS - cells - 1)) + 1
        left -= draws[c]
    draws[np.argmax(mass)] += left


@kernel
def split_columns(mass: Floats, keep: Ints, alias: Ints) -> None:
    """Column c of the draws gives `keep[c]` to cell c, and the rest to `alias[c]`."""
    columns = len(keep)
    room = DRAWS // columns
    for c in range(columns):
        keep[c], alias[c] = 0, c
    share_draws(mass, keep)
    rich = 0
    for c in range(columns):
        poor = c
        while keep[poor] < room and alias[poor] == poor:
            while keep[rich] <= room:
                rich += 1
            alias[poor] = rich
            keep[rich] -= room - keep[poor]
            poor = rich


@kernel
def few_cuts(mass: Floats, keep: Ints, alias: Ints, cuts: Ints) -> None:
    """Fill the 8 `cuts` of `add_few`. `keep` and `alias` are room to work in."""
    split_columns(mass, keep, alias)
    for column in range(FEW):
        # A draw whose upper bits equal the cut's goes to the lower of column and alias.
        cuts[column] = (keep[column] - (column <= alias[column])) * FEW + alias[column]
