"""Making an `Estimate` of an interval, and adding estimates up."""

import math
from collections.abc import Sequence

from apdray.model.result import Estimate


def certain(value: float, estimator: str = "support") -> Estimate:
    """A figure that is known exactly."""
    return Estimate(value, value, value, "precise", estimator)


def judged(
    guess: float | None, low: float, high: float, epsilon: float, floor: float, estimator: str
) -> Estimate:
    """A non-negative figure: precise if one number is within 1 ± ε of all of [low, high].

    The guess is moved, if it must be, to be such a number.
    """
    low, high = float(low), float(high)
    least, most = max(low, high * (1 - epsilon)), min(high, low * (1 + epsilon))
    if least <= most:
        middle = (low + high) / 2 if guess is None else float(guess)
        return Estimate(min(max(middle, least), most), low, high, "precise", estimator)
    if high < floor:
        return Estimate(None, low, high, "below_floor", estimator)
    inside = None if guess is None or low == 0 else min(max(float(guess), low), high)
    return Estimate(inside, low, high, "open", estimator)


def weighted_sum(
    parts: Sequence[Estimate], counts: Sequence[int], divisor: float, epsilon: float, floor: float
) -> Estimate:
    """Σ `counts[i]` · `parts[i]` / `divisor`. A part without an estimate counts with its bounds."""

    def total(values: list[float]) -> float:
        return math.fsum(n * value for n, value in zip(counts, values, strict=True)) / divisor

    guesses = [(p.low + p.high) / 2 if p.estimate is None else p.estimate for p in parts]
    guess = total(guesses) if any(part.estimate for part in parts) else None
    names = {part.estimator for part in parts}
    estimator = "+".join(sorted(names - {"support"} or names))
    low, high = total([part.low for part in parts]), total([part.high for part in parts])
    if high == 0 and any(part.high for part in parts):
        high = math.ulp(0)  # underflow must not make a rare event an impossible one
    return judged(guess, low, high, epsilon, floor, estimator)
