"""From the law of a rounded sum to bounds on the true one. docs/exact.md proves each step."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apdray.exact.jit import kernel
from apdray.model.checks import Floats

_RUNGS = (2.2, 2.8, 3.3, 4.0, 5.0, 6.5)  # radii that are tried, in units of `noise_kw`

Bounds = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Shortfall:
    """What is known of D, the highest possible demand of a time slot less its demand.

    Up to `blur_kw`, D is a rounded variable less a noise. Given D, the noise has mean 0, never
    exceeds `reach_kw` and is sub-Gaussian with parameter `noise_kw`. The rounded variable has
    `mass[k]` at `points_kw[k]`, up to a factor 1 ± `rounding`, and `lost` anywhere. Points are
    `step_kw` apart, unless that is 0. Chances below `cut` are not worth resolving. The true
    distribution function may differ from that of D by `doubt`.
    """

    points_kw: Floats
    mass: Floats
    step_kw: float
    blur_kw: float
    rounding: float
    lost: float = 0.0
    noise_kw: float = 0.0
    reach_kw: float = 0.0
    cut: float = 1.0
    doubt: float = 0.0

    def below(self, kw: Floats) -> Bounds:
        """Bounds on both P(D < kw) and P(D ≤ kw)."""
        return self._bounds(self.points_kw, self._rising, kw)

    def above(self, kw: Floats) -> Bounds:
        """Bounds on both P(D > kw) and P(D ≥ kw)."""
        return self._bounds(-self.points_kw[::-1], _cumulated(self.mass[::-1].copy()), -kw)

    def between(self, edges_kw: Floats) -> Bounds:
        """Bounds on the probability between neighbours of the falling `edges_kw`.

        D is known to lie between the first and the last.
        """
        inner = edges_kw[1:-1]
        below, above = np.zeros((2, 2, len(edges_kw)))
        below[:, 0] = above[:, -1] = 1
        below[:, 1:-1], above[:, 1:-1] = self.below(inner), self.above(inner)
        low = np.maximum(below[0, :-1] - below[1, 1:], above[0, 1:] - above[1, :-1]).clip(0)
        high = np.minimum(below[1, :-1] - below[0, 1:], above[1, 1:] - above[0, :-1])
        # In a valley between two peaks both differences cancel, so the masses are added up.
        for slot in np.flatnonzero(high < 1e-3 * np.minimum(below[1, :-1], above[1, 1:])):
            start, end = edges_kw[slot + 1], edges_kw[slot]
            far, miss = self._ladder[0][-1] + self.blur_kw, 2 * (self._ladder[1][-1] + self.doubt)
            least = self._within(start + far, end - far) * (1 - self.rounding) - miss
            most = (self._within(start - far, end + far) + self.lost) * (1 + self.rounding) + miss
            low[slot], high[slot] = max(low[slot], least), min(high[slot], most)
        return low, high

    def excess(self, kw: float) -> tuple[float, float]:
        """Bounds on the mean of max(kw − D, 0)."""

        def area(end: float) -> float:
            inside = np.searchsorted(self.points_kw, end)
            return float(((end - self.points_kw[:inside]) * self.mass[:inside]).sum())

        high = area(kw + self.blur_kw) + self.lost * (kw + self.blur_kw)
        near = self.below(np.array([kw + self._ladder[0][-1]]))[1][0]
        added = self.noise_kw / 2 * near + self.reach_kw * self._ladder[1][-1]
        low = area(kw - self.blur_kw) * (1 - self.rounding) - added * (1 + self.rounding)
        return max(low - self.doubt * kw, 0.0), high * (1 + self.rounding) + self.doubt * kw

    @cached_property
    def _rising(self) -> Floats:
        return _cumulated(self.mass)

    @cached_property
    def _ladder(self) -> Bounds:
        """Rising radii, and the chance that the noise passes each in a given direction."""
        far = deviations(self.cut)
        rungs = [z for z in (*_RUNGS, far) if z <= far and z * self.noise_kw < self.reach_kw]
        radii = [z * self.noise_kw for z in rungs]
        misses = [math.exp(-z * z / 2) for z in rungs]
        if far not in rungs:
            radii, misses = [*radii, self.reach_kw], [*misses, 0.0]
        return np.array(radii) * (1 + 1e-9), np.array(misses)

    def _bounds(self, points_kw: Floats, cumulated: Floats, kw: Floats) -> Bounds:
        allowances = self.blur_kw, self.lost, self.rounding
        low, high = _bounds(points_kw, self.step_kw, cumulated, kw, *self._ladder, *allowances)
        if self.doubt:
            return np.maximum(low - self.doubt, 0), np.minimum(high + self.doubt, 1)
        return low, high

    def _within(self, start_kw: float, end_kw: float) -> float:
        start, end = np.searchsorted(self.points_kw, [start_kw, end_kw])
        return float(self.mass[start:end].sum())


def deviations(chance: float) -> float:
    """How many times its parameter a sub-Gaussian variable exceeds with at most this chance."""
    return math.sqrt(-2 * math.log(min(chance, 1e-3)))


@kernel
def _cumulated(mass: Floats) -> Floats:
    sums = np.empty(len(mass) + 1)
    total = sums[0] = 0.0
    for k in range(len(mass)):
        total += mass[k]
        sums[k + 1] = total
    return sums


@kernel
def _bounds(
    points: Floats,
    step: float,
    cumulated: Floats,
    places: Floats,
    radii: Floats,
    misses: Floats,
    blur: float,
    lost: float,
    rounding: float,
) -> Bounds:
    size, far = len(points), len(radii) - 1
    origin, last = (points[0], points[-1]) if size else (0.0, 0.0)
    scale = 1 / step

    def rounded_below(place: float) -> float:
        if step > 0:
            return cumulated[int(min(max(np.ceil((place - origin) * scale), 0.0), size))]
        start, end = 0, size
        while start < end:
            middle = (start + end) // 2
            start, end = (middle + 1, end) if points[middle] < place else (start, middle)
        return cumulated[start]

    gain = 1 / (1 - misses)
    low, high = np.empty(len(places)), np.empty(len(places))
    before = 0
    for k in range(len(places)):
        place, least, most = places[k], 0.0, 2.0
        # All places that lie well off the same end of the points have the same bounds.
        margin = blur + 2 * (radii[far] + step)
        side = int(place - margin > last) - int(place + margin < origin)
        if side and side == before:
            low[k], high[k] = low[k - 1], high[k - 1]
            continue
        before = side
        near = (rounded_below(place + 2 * radii[far]) + lost) * gain[far] * (1 + rounding)
        for rung in range(far + 1):
            most = min(most, (rounded_below(place + blur + radii[rung]) + lost) * gain[rung])
            inside = rounded_below(place - blur - radii[rung]) * (1 - rounding)
            least = max(least, (inside - misses[rung] * near - misses[far]) * gain[rung])
        low[k], high[k] = least, min(most * (1 + rounding), 1.0)
    return low, high
