"""The continuous deviations that are not flat."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from apdray.model import checks
from apdray.model.checks import Floats
from apdray.model.deviations import Smooth, check_bounds, span
from apdray.model.errors import InputError


@dataclass(frozen=True)
class Triangular(Smooth):
    """Triangular between `low` and `high`, with its peak at `mode`: by default halfway."""

    low: float
    high: float
    mode: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        check_bounds(self)
        mode = (self.low + self.high) / 2 if self.mode is None else checks.number("mode", self.mode)
        if not self.low <= mode <= self.high:
            raise InputError(f"mode is {mode:g}. Put it between low and high.")
        vars(self).update(mode=mode)

    def _cdf(self, x: Floats) -> Floats:
        return _triangle_tail(x - self.low, self.mode - self.low, self.high - self.low)

    def _sf(self, x: Floats) -> Floats:
        return _triangle_tail(self.high - x, self.high - self.mode, self.high - self.low)

    def _mean(self) -> float:
        return float(self.low + self.mode + self.high) / 3

    def _describe(self) -> str:
        return f"triangular {span(self.low, self.high)}, peak at {100 * self.mode:+.4g}%"


def _triangle_tail(x: Floats, peak: float, width: float) -> Floats:
    """The mass within `x` of one end, where `peak` is the mode's distance from that end."""
    rising, falling = np.minimum(x, peak), np.maximum(x - peak, 0)
    before = rising**2 / peak if peak > 0 else 0.0
    after = falling * (2 - falling / (width - peak)) if peak < width else 0.0
    return np.asarray(before + after) / width


@dataclass(frozen=True)
class TruncNormal(Smooth):
    """A normal law of this `mean` and `sd`, cut to the interval from `low` to `high`."""

    low: float
    high: float
    sd: float = field(kw_only=True)
    mean: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        check_bounds(self)
        vars(self).update(sd=checks.positive("sd", self.sd), mean=checks.number("mean", self.mean))
        if not self._between(self.low, self.high) > 1e-9:
            raise InputError(
                f"a normal law of mean {self.mean:g} and sd {self.sd:g} has almost no weight "
                "between low and high. Give all four as shares, such as 0.1 for 10%."
            )

    def _between(self, start: Any, end: Any) -> Floats:
        from scipy.special import ndtr

        start, end = (start - self.mean) / self.sd, (end - self.mean) / self.sd
        return np.where(start + end > 0, ndtr(-start) - ndtr(-end), ndtr(end) - ndtr(start))

    def _cdf(self, x: Floats) -> Floats:
        return self._between(self.low, x) / self._between(self.low, self.high)

    def _sf(self, x: Floats) -> Floats:
        return self._between(x, self.high) / self._between(self.low, self.high)

    def _mean(self) -> float:
        ends = (np.array([self.low, self.high]) - self.mean) / self.sd
        density = np.exp(-(ends**2) / 2) / np.sqrt(2 * np.pi)
        pull = (density[0] - density[1]) / self._between(self.low, self.high)
        return float(self.mean + self.sd * pull)

    def _describe(self) -> str:
        shape = f"mean {100 * self.mean:+.4g}%, sd {100 * self.sd:.4g}%"
        return f"normal ({shape}) cut {span(self.low, self.high)}"


@dataclass(frozen=True)
class Beta(Smooth):
    """The beta law with shapes `a` and `b`, stretched to reach from `low` to `high`."""

    low: float
    high: float
    a: float = field(kw_only=True)
    b: float = field(kw_only=True)

    def __post_init__(self) -> None:
        check_bounds(self)
        vars(self).update(a=checks.positive("a", self.a), b=checks.positive("b", self.b))

    def _cdf(self, x: Floats) -> Floats:
        return self._tail(self.a, self.b, x - self.low)

    def _sf(self, x: Floats) -> Floats:
        return self._tail(self.b, self.a, self.high - x)

    def _tail(self, near: float, far: float, distance: Floats) -> Floats:
        from scipy.special import betainc

        return betainc(near, far, np.clip(distance / (self.high - self.low), 0, 1))

    def _mean(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    def _describe(self) -> str:
        return f"beta({self.a:g}, {self.b:g}) {span(self.low, self.high)}"
