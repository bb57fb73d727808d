"""For each time slot, the tilt towards a window of power and the Chernoff bound that it gives.

Let Y ≥ 0 be how far a term falls short of the end of its support that faces the window, and
G(s) = ln E exp(−s Y). If the window begins `gap` short of the extreme demand, its probability is
at most exp(θ · gap + Σ G(θ |weight|)) for any θ ≥ 0. G is convex, so the chords between tabulated
values lie above it, and the bound stays a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.sampling.jit import kernel, part
from apdray.sampling.laws import Laws, Terms

# Knots lie at the floats with 5 bits of mantissa from 2^-10 on, in units of 1 / support.
KNOTS = 64 * 32
_SHIFT = 47
_FIRST_KNOT = (1023 - 10) << 5
_SMALLEST = 2.0**-10
_ROUNDING = 1e-9  # added to the logarithm of a bound


class Window(NamedTuple):
    """The event `low_kw` < demand < `high_kw`. With `excess`, it weighs demand − `low_kw`."""

    low_kw: float
    high_kw: float
    excess: bool


@kernel
def plan(
    terms: Terms,
    laws: Laws,
    knots: Floats,
    rows: Ints,
    window: Window,
    steepest: float,
    tilts: Floats,
    log_bounds: Floats,
    masses: Floats,
) -> None:
    """Fill `tilts` (per kW; negative towards low demand) and `log_bounds`, one for each of `rows`.

    `knots` has shape (laws, 2, KNOTS) and remembers G; it is 0 where not yet computed.
    """
    for at in range(len(rows)):
        row = rows[at]
        up, down = terms.highest_kw[row] - window.low_kw, window.high_kw - terms.lowest_kw[row]
        mean = terms.mean_kw[row]
        tilt = value = 0.0
        if up <= 0 or down <= 0:
            value = -np.inf
        elif not window.low_kw <= mean <= window.high_kw:
            side = 1.0 if mean < window.low_kw else -1.0
            gap, distance = (
                (up, window.low_kw - mean) if side > 0 else (down, mean - window.high_kw)
            )
            tilt, value = _solve(terms, laws, knots, masses, row, side, gap, distance, steepest)
            tilt *= side
        if window.excess and up > 0:  # the largest value of y · exp(−θ y) on [0, up]
            peak = min(up, 1 / tilt)
            value += math.log(peak) - tilt * peak
        tilts[at], log_bounds[at] = tilt, value


@part
def _solve(
    terms: Terms,
    laws: Laws,
    knots: Floats,
    masses: Floats,
    row: int,
    side: float,
    gap: float,
    distance: float,
    steepest: float,
) -> tuple[float, float]:
    """A θ near the best, and the logarithm of its bound. Any θ is valid."""
    weights, spread = terms.weights_kw[row], 0.0
    for term in range(len(weights)):
        law = terms.law_of[term]
        spread += (weights[term] * (laws.most[law] - laws.least[law]) / 4) ** 2
    tilt = min(distance / spread, steepest)
    under, over, best_tilt, best = 0.0, np.inf, 0.0, 0.0
    for attempt in range(40):
        value, shortfall = tilt * gap + _ROUNDING, 0.0
        for term in range(len(weights)):
            law = terms.law_of[term]
            reach = abs(weights[term]) * (laws.most[law] - laws.least[law])
            if reach > 0:
                top = weights[term] * side > 0
                height, slope = _chord(laws, knots, masses, law, top, tilt * reach)
                value, shortfall = value + height, shortfall - slope * reach
        if value < best:
            best_tilt, best = tilt, value
        under, over = (tilt, over) if shortfall > gap else (under, tilt)
        # The odds of shift against shortfall grow about in proportion to θ.
        shift = max(gap + distance - shortfall, 1e-300)
        after = tilt * min(max(distance / gap * shortfall / shift, 0.05), 20.0)
        if not under < after < over or (attempt > 3 and under > 0 and over < np.inf):
            after = math.sqrt(under * over) if under > 0 and over < np.inf else after
        after = min(after, steepest)
        if abs((gap - shortfall) * (after - tilt)) < 0.03:
            break
        tilt = after
    return best_tilt, best


@part
def _chord(
    laws: Laws, knots: Floats, masses: Floats, law: int, top: bool, z: float
) -> tuple[float, float]:
    """Height and slope of the chord of G at `z`. G falls, so its last value serves beyond."""
    index = max(int(np.float64(z).view(np.int64) >> _SHIFT) - _FIRST_KNOT, -1)
    index, table = min(index, KNOTS - 2), knots[law, int(top)]
    for knot in range(max(index, 0), index + 2):
        if table[knot] == 0:
            tilt = _knot(knot) / (laws.most[law] - laws.least[law])
            table[knot] = tilted_masses(laws, law, top, tilt, masses)
    if index < 0:
        return table[0] * z / _SMALLEST, table[0] / _SMALLEST
    start, end = _knot(index), _knot(index + 1)
    slope = (table[index + 1] - table[index]) / (end - start)
    return table[index] + slope * (min(z, end) - start), slope


@part
def _knot(index: int) -> float:
    return float(np.int64((index + _FIRST_KNOT) << _SHIFT).view(np.float64))


@part
def nearest_shortfall(laws: Laws, law: int, top: bool, cell: int) -> float:
    """The least Y within a cell."""
    return laws.most[law] - laws.high[cell] if top else laws.low[cell] - laws.least[law]


@part
def mean_decay(a: float) -> float:
    """The mean of exp(−`a` · u) for u in [0, 1]."""
    if a < 0.01:
        return 1 - a * (1 / 2 - a * (1 / 6 - a * (1 / 24 - a * (1 / 120 - a * (1 / 720)))))
    return -math.expm1(-a) / a


@part
def tilted_masses(laws: Laws, law: int, top: bool, tilt: float, masses: Floats) -> float:
    """Fill `masses` with the cells' probabilities under the tilt exp(−`tilt` · Y). Returns G."""
    first, end = laws.first[law], laws.first[law + 1]
    least, total = np.inf, 0.0
    for cell in range(first, end):
        least = min(least, nearest_shortfall(laws, law, top, cell))
    for cell in range(first, end):
        within = mean_decay(tilt * (laws.high[cell] - laws.low[cell]))
        nearest = math.exp(-tilt * (nearest_shortfall(laws, law, top, cell) - least))
        masses[cell - first] = laws.mass[cell] * nearest * within
        total += masses[cell - first]
    for cell in range(end - first):
        masses[cell] /= total
    return math.log(total) - tilt * least
