"""Alias tables (Walker's method) in whole numbers, so that they are exact to 2^-32."""

from typing import Any, NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.sampling.jit import kernel
from apdray.sampling.laws import DRAWS, Laws, frozen
from apdray.sampling.loops import FEW

FEW_ATOMS, UNIFORM, ATOMS, CELLS = range(4)

_STEPS = 2**29  # across the support of a law with cells; a line may run twice as far in int32


class Tables(NamedTuple):
    """How the loops draw law l: as `origin[l]` + `unit[l]` × a number from its table.

    The table has one of `cuts` and two of `entries` for each column, from column `first[l]` on.
    A draw, shifted right by `shift[l]`, names the column.
    """

    kind: Ints
    first: Ints
    shift: Ints
    origin: Floats
    unit: Floats
    cuts: Ints
    entries: Any

    @classmethod
    def of(cls, laws: Laws) -> "Tables":
        """The tables of all laws."""
        made = [
            _table(laws.low[start:end], laws.high[start:end], laws.mass[start:end])
            for start, end in zip(laws.first[:-1], laws.first[1:], strict=True)
        ]
        kind, origin, unit, cuts, entries = zip(*made, strict=True)
        columns = np.array([len(law) for law in cuts])
        shift = 32 - np.log2(columns).round().astype(np.int64)
        fields = kind, np.cumsum(columns) - columns, shift, origin, unit
        return cls(*map(frozen, (*fields, np.concatenate(cuts), np.concatenate(entries))))


@kernel
def split_columns(mass: Floats, keep: Ints, alias: Ints) -> None:
    """Share out 2^32 draws: column c gives `keep[c]` to cell c and the rest to `alias[c]`.

    No cell gets less than (1 − cells / 2^32) of its due, however small its mass. So rounding
    cannot hide a rare event.
    """
    cells, columns = len(mass), len(keep)
    room, left = DRAWS // columns, DRAWS
    for c in range(columns):
        alias[c] = c
        keep[c] = int(mass[c] * (DRAWS - cells - 1)) + 1 if c < cells else 0
        left -= keep[c]
    keep[np.argmax(mass)] += left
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


def _table(low: Floats, high: Floats, mass: Floats) -> tuple[int, float, float, Ints, Any]:
    columns = max(FEW, 1 << (len(mass) - 1).bit_length())
    keep, alias = np.empty((2, columns), np.int64)
    cuts, entries = np.zeros(columns, np.int64), np.zeros((columns, 2), np.uint64)
    atoms, origin, width = (low == high).all(), float(low.min()), float(high.max() - low.min())
    if atoms and columns == FEW:
        few_cuts(mass.copy(), keep, alias, cuts)
        entries.reshape(-1)[: len(low)] = low.view(np.uint64)
        return FEW_ATOMS, 0.0, 1.0, cuts, entries.reshape(-1)
    if len(mass) == 1:
        return UNIFORM, origin, width / DRAWS, cuts, entries.reshape(-1)
    split_columns(mass.copy(), keep, alias)
    # The smaller part of a column lies below the cut, so that the line of the part above it
    # starts at most one cell's width before its cell.
    room, own = DRAWS // columns, np.minimum(np.arange(columns), len(mass) - 1)
    below = np.minimum(keep, room - keep)
    cuts[:] = (2 * np.arange(columns) + 1) * DRAWS - (np.arange(columns) * room + below)
    cell = np.where((keep == below)[:, None], np.c_[own, alias], np.c_[alias, own])
    if atoms:
        return ATOMS, 0.0, 1.0, cuts, low[cell].view(np.uint64).reshape(-1)
    unit = width / _STEPS
    slope = ((high - low)[cell] / unit / np.c_[np.maximum(below, 1), room - below]).astype("f4")
    start = (low[cell] - origin) / unit + slope * (0.5 - np.c_[0 * below, below]) + 0.5
    lines = np.stack([np.rint(start).astype(np.int32), slope.view(np.int32)], axis=-1)
    return CELLS, origin, unit, cuts, lines.view(np.uint64).reshape(-1)
