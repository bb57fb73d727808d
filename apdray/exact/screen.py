"""Bounds that need no convolution: from supports, means and variances."""

from typing import NamedTuple

import numpy as np

from apdray.exact.laws import laws_of
from apdray.model.checks import Floats
from apdray.model.demand import Demand

_SAFETY = 1e-6  # relative, and far more than these few operations can round away


class Moments(NamedTuple):
    """Per time slot: demand is within `blur_kw` of a sum with this mean and standard deviation.

    No term of that sum is more than `rise_kw` above its own mean, or `fall_kw` below it.
    `flat_kw` and `smooth_kw` sum the widths of uniform cells and of smooth laws; they set the cost.
    """

    mean_kw: Floats
    sd_kw: Floats
    rise_kw: Floats
    fall_kw: Floats
    blur_kw: Floats
    lowest_kw: Floats
    highest_kw: Floats
    flat_kw: Floats
    smooth_kw: Floats

    def mirrored(self) -> "Moments":
        """The moments of minus the demand."""
        turned = self._replace(lowest_kw=-self.highest_kw, highest_kw=-self.lowest_kw)
        return turned._replace(mean_kw=-self.mean_kw, rise_kw=self.fall_kw, fall_kw=self.rise_kw)


def moments(demand: Demand) -> Moments:
    """The moments of each time slot's demand."""
    laws, law = laws_of(demand.laws), demand.law_of
    mean, up, down = laws.mean[law], (laws.high - laws.mean)[law], (laws.low - laws.mean)[law]
    found = np.empty((7, len(demand.weights_kw)))
    for start in range(0, found.shape[1], 256):  # in pieces, to need no second copy of the table
        weights = demand.weights_kw[start : start + 256]
        ends, sizes = (weights * up, weights * down), np.abs(weights)
        found[:, start : start + 256] = (
            (weights * mean).sum(axis=1),
            (sizes * sizes * laws.variance[law]).sum(axis=1),
            np.maximum(*ends).max(axis=1),
            -np.minimum(*ends).min(axis=1),
            (sizes * laws.blur[law]).sum(axis=1),
            (sizes * (laws.filled * ~laws.smooth)[law]).sum(axis=1),
            (sizes * (laws.filled * laws.smooth)[law]).sum(axis=1),
        )
    shift, variance, rise, fall, blur, *widths = found
    tie = demand.tie_kw
    sd, rise, fall = (value * (1 + _SAFETY) + tie for value in (np.sqrt(variance), rise, fall))
    support = demand.lowest_kw, demand.highest_kw
    return Moments(demand.expected_kw + shift, sd, rise, fall, blur + 2 * tie, *support, *widths)


def screened(known: Moments, limit_kw: Floats, tie_kw: Floats | float) -> Floats:
    """Four rows: lower and upper bounds on the overload probability, then on the mean excess."""
    margin = limit_kw - known.mean_kw
    high = _bennett(margin - known.blur_kw, known.sd_kw, known.rise_kw)
    under = _bennett(-margin - known.blur_kw, known.sd_kw, known.fall_kw)
    low = np.maximum(1 - under - 2.0**-52, 0)
    never, always = known.highest_kw <= limit_kw + tie_kw, known.lowest_kw > limit_kw + tie_kw
    low[always] = high[always] = 1
    least = np.maximum(-margin - known.blur_kw, 0)
    beyond = np.minimum(
        under * (np.maximum(limit_kw - known.lowest_kw, 0) + tie_kw), known.sd_kw / 2
    )
    most = np.minimum(
        high * (known.highest_kw - limit_kw + tie_kw),
        np.maximum(known.blur_kw - margin, 0) + np.where(margin < 0, beyond, known.sd_kw / 2),
    )
    return np.where(never, 0.0, [low, high, least, most])


def _bennett(margin: Floats, sd: Floats, rise: Floats) -> Floats:
    """Bennett's bound on the chance that a sum is `margin` or more above its mean."""
    ratio = np.maximum(margin, 0) * rise / sd**2
    # For a small ratio the difference cancels, and Bernstein's bound is as good.
    rate = np.where(
        ratio > 1e-3, (1 + ratio) * np.log1p(ratio) - ratio, ratio**2 / (2 + 2 * ratio / 3)
    )
    return np.exp(-np.minimum((sd / rise) ** 2 * rate * (1 - _SAFETY), 690))
