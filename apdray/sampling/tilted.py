"""The importance kernel: every term is drawn from its exponentially tilted law.

A sample in the window is accepted with probability (likelihood ratio) / (the time slot's bound),
which is at most 1. So the hits are 0/1 variables, and the plain stopping rules apply to them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.sampling.alias import few_cuts, split_columns
from apdray.sampling.chernoff import Window, mean_decay, nearest_shortfall, tilted_masses
from apdray.sampling.jit import kernel, part
from apdray.sampling.laws import Laws, Terms
from apdray.sampling.loops import FEW, add_few
from apdray.sampling.plain import Room
from apdray.sampling.scalar import log1p, reserve, reserved, uniform
from apdray.sampling.tally import Bins, count
from apdray.sampling.vectors import LANES

BLOCK = 512  # vectors that share the work of tilting a law


class Table(NamedTuple):
    """Memory for the tilted law of one term, and for a block of its draws."""

    masses: Floats
    falls: Floats
    values: Floats
    draws: Ints
    picked: Floats
    keep: Ints
    alias: Ints
    cuts: Ints

    @classmethod
    def of(cls, laws: Laws) -> "Table":
        """Room for the largest of `laws`."""
        cells = np.diff(laws.first).max()
        masses, falls = np.zeros((2, cells))
        keep, alias, cuts = np.zeros((3, 2 * cells + FEW), np.int64)
        draws, picked = np.zeros(BLOCK * LANES, np.int64), np.zeros(BLOCK * LANES)
        return cls(masses, falls, np.zeros(FEW), draws, picked, keep, alias, cuts)


@kernel
def sample(
    terms: Terms,
    laws: Laws,
    rows: Ints,
    sizes: Ints,
    tilts: Floats,
    log_bounds: Floats,
    window: Window,
    state: Any,
    room: Room,
    table: Table,
    hits: Ints,
    curve: Bins,
) -> None:
    """Count in `hits[i]` what is accepted of `sizes[i]` samples in time slot `rows[i]`."""
    totals = room.totals
    for at in range(len(rows)):
        row, tilt = rows[at], abs(tilts[at])
        side = -1.0 if tilts[at] < 0 else 1.0
        extreme = terms.lowest_kw[row] if side < 0 else terms.highest_kw[row]
        ends = side * (extreme - window.low_kw), side * (extreme - window.high_kw)
        gap, overshoot = max(ends[0], ends[1]), min(ends[0], ends[1])
        for done in range(0, sizes[at], len(totals)):
            size, accepted = min(sizes[at] - done, len(totals)), 0
            log_ratio = _shortfalls(terms, laws, row, side, tilt, size, state, room, table)
            for i in range(size):
                shortfall = totals[i]
                if overshoot < shortfall < gap:
                    chance = math.exp(log_ratio + tilt * shortfall - log_bounds[at])
                    if uniform(state) < (chance * (gap - shortfall) if window.excess else chance):
                        totals[accepted] = extreme - side * shortfall
                        accepted += 1
            hits[at] += accepted
            count(curve, totals[:accepted], room.indices)


@part
def _shortfalls(
    terms: Terms,
    laws: Laws,
    row: int,
    side: float,
    tilt: float,
    size: int,
    state: Any,
    room: Room,
    table: Table,
) -> float:
    """Fill the totals with how far demand falls short of its extreme. Returns Σ G, exactly."""
    vectors, log_ratio = (size + LANES - 1) // LANES, 0.0
    for i in range(vectors * LANES):
        room.totals[i] = 0.0
    for term in range(len(terms.law_of)):
        weight, law = side * terms.weights_kw[row, term], terms.law_of[term]
        if weight == 0:
            continue
        top, first = weight > 0, laws.first[law]
        cells = laws.first[law + 1] - first
        log_ratio += tilted_masses(laws, law, top, tilt * abs(weight), table.masses)
        if cells <= FEW and laws.low[first] == laws.high[first]:
            few_cuts(table.masses[:cells], table.keep[:FEW], table.alias, table.cuts)
            for cell in range(cells):
                shortfall = nearest_shortfall(laws, law, top, first + cell)
                table.values[cell] = shortfall * (side if top else -side)
            block = (terms.weights_kw[row], room.offsets, term, vectors, room.totals)
            add_few((state, table.cuts, table.values), block)
        else:
            _add_cells(laws, law, weight, tilt, table, state, room.totals[:size])
    return log_ratio


@part
def _add_cells(
    laws: Laws, law: int, weight: float, tilt: float, table: Table, state: Any, totals: Floats
) -> None:
    """Pick a cell by the alias method, and a place in it by inverting its exponential law."""
    first, cells, shift = laws.first[law], laws.first[law + 1] - laws.first[law], 32
    while 1 << (32 - shift) < cells:
        shift -= 1
    keep, alias = table.keep[: 1 << (32 - shift)], table.alias
    split_columns(table.masses[:cells], keep, alias)
    # Without a tilt, a tiny one gives the uniform law to the last digit.
    tilt, starts, falls, picked = max(tilt, 1e-100), table.masses, table.falls, table.picked
    for cell in range(cells):
        a = tilt * abs(weight) * (laws.high[first + cell] - laws.low[first + cell])
        falls[cell] = -a * mean_decay(a)
        starts[cell] = abs(weight) * nearest_shortfall(laws, law, weight > 0, first + cell)
    size, draws, scale = len(totals), table.draws, 1 / tilt
    start = reserve(state, size)
    for i in range(size):
        draws[i] = int(reserved(start, i) * 2.0**32)
    for i in range(size):
        column = np.uint64(draws[i] >> shift)
        other = draws[i] & ((1 << shift) - 1) >= keep[column]
        at = column + np.uint64(other) * (np.uint64(alias[column]) - column)
        totals[i] += starts[at]
        picked[i] = falls[at]
    start = reserve(state, size)
    for i in range(size):
        totals[i] -= scale * log1p(reserved(start, i) * picked[i])
