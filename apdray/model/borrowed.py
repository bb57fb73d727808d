"""The bridge from `scipy.stats` distributions to deviations."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from apdray.model.checks import Floats
from apdray.model.deviations import Deviation, Discrete, Smooth, check_bounds, span
from apdray.model.errors import InputError

_MOST_ATOMS = 65536
_DISCRETE = {"rv_discrete", "DiscreteDistribution"}  # SciPy's old and new base classes
_FAR = 1e-6  # a tail below which 1 − cdf has lost ten of its digits


@dataclass(frozen=True)
class _FromScipy(Smooth):
    low: float
    high: float
    law: Any

    _depth = 1e-12  # some have no density to fall back on, only differences of their cdf

    def __post_init__(self) -> None:
        check_bounds(self)

    def _cdf(self, x: Floats) -> Floats:
        return self._tails[0](x)

    def _sf(self, x: Floats) -> Floats:
        return self._tails[1](x)

    @cached_property
    def _tails(self) -> tuple["_Tail", "_Tail"]:
        law = self.law
        sf = law.sf if hasattr(law, "sf") else law.ccdf
        return _Tail(law.cdf, law.pdf, self.low, self.high), _Tail(sf, law.pdf, self.high, self.low)

    def _mean(self) -> float:
        return float(self.law.mean())

    def _describe(self) -> str:
        name = getattr(getattr(self.law, "dist", None), "name", type(self.law).__name__)
        return f"scipy.stats {name} {span(self.low, self.high)}"


class _Tail:
    """The mass between the end `start` of a support and x, with relative accuracy.

    Many of SciPy's laws take a tail as 1 − cdf, so that a far one is 0 or noise. Where that
    shows, far tails come from integrating the density.
    """

    def __init__(
        self, own: Callable[[Floats], Any], pdf: Callable[[Floats], Any], start: float, end: float
    ) -> None:
        self._own, self._pdf, self._start, self._width = own, pdf, start, end - start
        self._knots = np.unique([0, *np.geomspace(2.0**-50, 1, 400), *np.linspace(0, 1, 4097)])
        self._sums = np.append(0, np.cumsum(self._between(self._knots[:-1], self._knots[1:])))
        probes = np.flatnonzero((self._knots > 1e-9) & (self._sums > 1e-200) & (self._sums < _FAR))
        probes = probes[:: len(probes) // 64 + 1]
        said = own(start + self._width * self._knots[probes]) if len(probes) else []
        self._trusted = np.allclose(said, self._sums[probes], rtol=1e-4, atol=0)

    def __call__(self, x: Floats) -> Floats:
        tail = np.array(self._own(x), np.float64)
        if not self._trusted:
            far = tail < _FAR
            places = np.clip((np.asarray(x)[far] - self._start) / self._width, 0, 1)
            knot = np.searchsorted(self._knots, places, side="right") - 1
            tail[far] = self._sums[knot] + self._between(self._knots[knot], places)
        return tail

    def _between(self, first: Floats, last: Floats) -> Floats:
        """By Gauss-Legendre quadrature. Places are shares of the way from `start`."""
        nodes, weights = np.polynomial.legendre.leggauss(8)
        places = first[:, None] + np.outer(last - first, (nodes + 1) / 2)
        with np.errstate(all="ignore"):
            density = np.nan_to_num(self._pdf(self._start + self._width * places), posinf=0)
        return np.maximum(density, 0) @ weights * (last - first) * abs(self._width) / 2


def as_deviation(name: str, law: Any) -> Deviation:
    """`law` itself if it is one of ours, or the same law made from a `scipy.stats` one."""
    if isinstance(law, Deviation):
        return law
    try:
        low, high = map(float, law.support())
    except (AttributeError, TypeError):
        raise InputError(
            f"{name} is {law!r}. Give a deviation such as apdray.Uniform(-0.4, 0.4), or one "
            "bounded scipy.stats distribution with all its parameters."
        ) from None
    if not np.isfinite([low, high]).all():
        raise InputError(
            f"{name} is unbounded or has bad parameters: its support is ({low}, {high}). "
            "Use a bounded distribution, such as scipy.stats.truncnorm."
        )
    if hasattr(listed := getattr(law, "dist", law), "xk"):
        return Discrete(listed.xk + (low - listed.xk.min()), listed.pk)
    if not _DISCRETE & {kind.__name__ for kind in type(listed).__mro__}:
        return _FromScipy(low, high, law)
    if high - low >= _MOST_ATOMS:
        raise InputError(f"{name} has over {_MOST_ATOMS} values. Use a continuous distribution.")
    atoms = low + np.arange(round(high - low) + 1)
    unshifted = law
    if hasattr(law, "dist"):  # `loc` is taken off again in floating point, which misses atoms
        shapes, _, _ = law.dist._parse_args(*law.args, **law.kwds)
        unshifted = law.dist(*shapes)
    return Discrete(atoms, unshifted.pmf(unshifted.support()[0] + np.arange(len(atoms))))
