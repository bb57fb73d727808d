"""Figures of the whole distribution, from bounds on its exceedance curve G(x) = P(A ≥ x).

Each function returns (guess, low, high). The bounds hold whenever those of the curve do.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from apdray.model.checks import Floats
from apdray.model.findings import Curve
from apdray.model.result import Round

Bounded = tuple[float, float, float]

_ROUNDING = 1e-9  # 1 − level is not exact in binary


def quantile(curve: Curve, level: float) -> Bounded:
    """The lowest x with P(A ≤ x) ≥ `level`, in kW."""
    tail = 1 - level
    slack = tail * _ROUNDING + 2**-52
    low = curve.kw[max(int((curve.low > tail + slack).sum()) - 1, 0)]
    high = curve.kw[min(int((curve.high > tail - slack).sum()), len(curve.kw) - 1)]
    guess = np.interp(-tail, -_middle(curve), curve.kw)
    return float(guess), float(low), float(high)


def cvar(curve: Curve, level: float) -> Bounded:
    """The mean of the highest 1 − `level` of demand, in kW.

    It is the least value of x + E max(A − x, 0) / (1 − level) over x (Rockafellar and Uryasev),
    and the expectation is the area under G beyond x.
    """

    def least(heights: Floats) -> float:
        area = np.append(np.cumsum((heights * np.diff(curve.kw))[::-1])[::-1], 0)
        return float((curve.kw + area / (1 - level)).min())

    middle = _middle(curve)
    return least((middle[:-1] + middle[1:]) / 2), least(curve.low[1:]), least(curve.high[:-1])


def wasserstein(curve: Curve, edges_kw: Floats, masses: Floats) -> Bounded:
    """The area between G and the exceedance curve of a histogram, in kW."""
    kw = np.union1d(curve.kw, edges_kw)
    target = np.interp(kw, edges_kw, 1 - np.append(0, np.cumsum(masses / masses.sum())))
    low, high = bounds_at(curve, kw)
    low, high, width = low[1:], high[:-1], np.diff(kw)
    # On each step the distance is convex in the target, which is straight: it is at least that
    # at the step's middle, and at most the mean of those at its ends.
    centre = (target[:-1] + target[1:]) / 2
    nearest = np.maximum(np.maximum(low - centre, centre - high), 0)
    ends = [np.maximum(high - end, end - low) for end in (target[:-1], target[1:])]
    guess = np.abs(np.interp(kw[:-1] + width / 2, curve.kw, _middle(curve)) - centre)
    return _area(width, guess), _area(width, nearest), _area(width, (ends[0] + ends[1]) / 2)


def total_variation(curve: Curve, edges_kw: Floats, masses: Floats) -> Bounded:
    """Half the summed differences in probability, over the histogram's bins and their outside."""

    def shortfall(found: Floats) -> float:
        return float(np.maximum(masses / masses.sum() - np.maximum(found, 0), 0).sum())

    low, high = bounds_at(curve, edges_kw)
    guess = -np.diff(np.interp(edges_kw, curve.kw, _middle(curve)))
    return shortfall(guess), shortfall(high[:-1] - low[1:]), shortfall(low[:-1] - high[1:])


def capped(curve: Curve, rounds: Sequence[Round]) -> Curve:
    """`curve` under what the rounds' own bounds allow, which are often tighter in the far tail."""
    time = sum(round_.time_slots for round_ in rounds)
    clear = (curve.kw[1] - curve.kw[0]) / 2  # of the limit, at which demand is no overload
    slots, limits = [], []
    for round_ in rounds:
        share = round_.time_slots / time
        slots += [(slot.to_kw, share * slot.high) for slot in round_.slots]
        limits += [(round_.limit_kw + clear, share), (np.inf, share * round_.overload.high)]
    most = np.minimum(_mass_beyond(slots, curve.kw), _mass_beyond(limits, curve.kw))
    # Underflow must not rule anything out.
    high = np.clip(np.maximum(most * (1 + _ROUNDING), 1e-300), curve.low, curve.high)
    guess = None if curve.estimate is None else np.minimum(curve.estimate, high)
    return replace(curve, high=high, estimate=guess)


def bounds_at(curve: Curve, kw: Floats) -> tuple[Floats, Floats]:
    """Bounds on G at any powers, from the neighbouring points of the curve."""
    above = np.searchsorted(curve.kw, kw, side="left")
    below = np.searchsorted(curve.kw, kw, side="right")
    return np.append(curve.low, 0.0)[above], np.append(1.0, curve.high)[below]


def _mass_beyond(masses: list[tuple[float, float]], kw: Floats) -> Floats:
    """At each power, the sum of the (place in kW, mass) that lie above it."""
    places, sizes = np.array(sorted(masses)).T
    return np.append(np.cumsum(sizes[::-1])[::-1], 0)[np.searchsorted(places, kw, side="right")]


def _middle(curve: Curve) -> Floats:
    return (curve.low + curve.high) / 2 if curve.estimate is None else curve.estimate


def _area(widths: Floats, heights: Floats) -> float:
    return float((widths * heights).sum())
