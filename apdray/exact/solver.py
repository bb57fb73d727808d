"""Bounds for given time slots at a given sharpness: pure functions, which workers call."""

import numpy as np

from apdray.exact.blocks import Block, Layout
from apdray.exact.reading import Shortfall
from apdray.exact.summing import Terms
from apdray.exact.tails import Found
from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.deviations import FIVE_POINTS


def tail(
    demand: Demand,
    limit_kw: Floats,
    sign: int,
    rows: Ints,
    radius_kw: Floats,
    cut: Floats,
    most_seconds: float,
) -> Found:
    """Bounds on `sign` · demand passing the limit, in each of `rows`."""
    found = _empty(len(rows))
    tops = demand.highest_kw if sign > 0 else demand.lowest_kw
    for at, row in enumerate(rows.tolist()):
        depth = max(float(sign * tops[row] - limit_kw[row]), 0.0)
        shortfall, found.grade[at], found.seconds[at] = Terms(demand, row, sign).summed(
            float(radius_kw[at]), float(cut[at]), depth, most_seconds
        )
        found.bounds[:, at] = _passing(shortfall, depth, demand.tie_kw)
    return found


def shape(
    demand: Demand,
    limit_kw: Floats,
    layout: Layout,
    block: Block,
    part: slice,
    radius_kw: float,
    cut: float,
    most_seconds: float,
) -> tuple[Floats, Floats, Found]:
    """Bounds on a block's power slots and curve, summed over a part of it, and on overloads."""
    rows, tie = block.rows[part], demand.tie_kw
    slots = np.zeros((2, block.slots.stop - block.slots.start))
    points = np.zeros((2, block.points.stop - block.points.start))
    found = _empty(len(rows))
    for at, row in enumerate(rows.tolist()):
        shortfall, found.grade[at], found.seconds[at] = Terms(demand, row, 1).summed(
            radius_kw, cut, np.inf, most_seconds
        )
        top, skip = demand.highest_kw[row], layout.round_of[row]
        first, end = layout.slots[:, row]
        edges = layout.edges_kw[first + skip : end + skip + 1]
        own = slots[:, first - block.slots.start : end - block.slots.start]
        own += shortfall.between(top - edges + tie)
        first, end = layout.points[:, row] - block.points.start
        points[:, :first] += 1
        points[:, first:end] += shortfall.below(
            top - layout.curve_kw[block.points][first:end] + tie
        )
        found.bounds[:, at] = _passing(shortfall, top - limit_kw[row], tie)
    return slots, points, found


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    kw = np.ones((1, 12))
    demand = Demand.of(kw, kw, [FIVE_POINTS] * 12)
    tail(demand, np.full(1, 12.0), 1, np.zeros(1, np.int64), np.ones(1), np.full(1, 1e-9), 1.0)


def _empty(count: int) -> Found:
    return Found(np.empty((4, count)), np.empty(count, np.int64), np.empty(count))


def _passing(shortfall: Shortfall, depth_kw: float, tie_kw: float) -> tuple[float, ...]:
    if depth_kw <= tie_kw:
        return 0.0, 0.0, 0.0, 0.0
    low, high = shortfall.below(np.array([depth_kw - tie_kw]))
    return low[0], high[0], *shortfall.excess(depth_kw)
