"""Laws of a user's relative deviation `d`: the user draws (1 + d) times the expected power."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from apdray.model import checks
from apdray.model.cells import Cells, cells_of, tabulate
from apdray.model.checks import Floats
from apdray.model.errors import InputError

_LARGEST = 1e9


class Deviation(ABC):
    """A probability law of bounded support. Equal laws compare and hash equal."""

    @abstractmethod
    def _cells(self, deep: bool = False) -> Cells:
        """The law as cells. A smooth law gives finer ones, for far tails, if `deep`."""

    @abstractmethod
    def _describe(self) -> str:
        """The law in a few words."""

    def _support(self) -> tuple[float, float]:
        cells = self._cells()
        return float(cells.low[0]), float(cells.high[-1])

    def _mean(self) -> float:
        cells = self._cells()
        return float((cells.mass * (cells.low + cells.high)).sum() / 2)

    def _pieces(self) -> tuple[Floats, Floats]:
        """Starts and ends of intervals that cover the support."""
        cells = self._cells()
        return cells.low, cells.high

    def _signature(self) -> Floats:
        """Numbers that tell this law from others. Checkpoints hold a digest of them."""
        return np.concatenate(self._cells())


@dataclass(frozen=True)
class Discrete(Deviation):
    """`values[i]` with probability `probabilities[i]`."""

    values: Any
    probabilities: Any

    def __post_init__(self) -> None:
        values = checks.numbers("values", self.values)
        masses = checks.probabilities("probabilities", self.probabilities)
        if len(values) != len(masses):
            raise InputError(
                f"there are {len(values)} values and {len(masses)} probabilities. "
                "Give one probability for each value."
            )
        _refuse_huge(min(values), max(values))
        vars(self).update(values=values, probabilities=masses)

    def _cells(self, deep: bool = False) -> Cells:
        atoms, index = np.unique(self.values, return_inverse=True)
        return cells_of(atoms, atoms, np.bincount(index, self.probabilities).astype(np.float64))

    def _describe(self) -> str:
        if self == FIVE_POINTS:
            return "the five points of Mancini et al. (0, ±20%, ±40%)"
        count = len(self._cells().mass)
        return f"{count} value{'s' * (count > 1)} {span(*self._support())}"


@dataclass(frozen=True)
class Uniform(Deviation):
    """Uniform between `low` and `high`."""

    low: float
    high: float

    def __post_init__(self) -> None:
        check_bounds(self)

    def _cells(self, deep: bool = False) -> Cells:
        return Cells(np.array([self.low]), np.array([self.high]), np.ones(1))

    def _describe(self) -> str:
        return f"uniform {span(self.low, self.high)}"


@dataclass(frozen=True)
class Histogram(Deviation):
    """Uniform between `edges[i]` and `edges[i + 1]` with probability `probabilities[i]`."""

    edges: Any
    probabilities: Any

    def __post_init__(self) -> None:
        edges = checks.numbers("edges", self.edges)
        masses = checks.probabilities("probabilities", self.probabilities)
        if len(edges) != len(masses) + 1:
            raise InputError(
                f"there are {len(edges)} edges and {len(masses)} probabilities. "
                "Give one more edge than probabilities."
            )
        if (np.diff(edges) <= 0).any():
            raise InputError(f"edges are {list(edges)}. Give them in rising order, none twice.")
        _refuse_huge(edges[0], edges[-1])
        vars(self).update(edges=edges, probabilities=masses)

    def _cells(self, deep: bool = False) -> Cells:
        edges = np.array(self.edges)
        return cells_of(edges[:-1], edges[1:], np.array(self.probabilities))

    def _describe(self) -> str:
        return f"a histogram of {len(self.probabilities)} bins {span(*self._support())}"


class Smooth(Deviation):
    """A continuous law on [`low`, `high`], known through its tails. Its cells approximate it."""

    low: float
    high: float
    _depth = 1e-30  # the smallest tail that its deep cells are known to get right

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats:
        """P(d ≤ x) for x in the support, with relative accuracy."""

    @abstractmethod
    def _sf(self, x: Floats) -> Floats:
        """P(d > x) for x in the support, with relative accuracy."""

    def _cells(self, deep: bool = False) -> Cells:
        return _tabulated(self, deep)

    def _support(self) -> tuple[float, float]:
        return self.low, self.high

    def _pieces(self) -> tuple[Floats, Floats]:
        return np.array([self.low]), np.array([self.high])

    def _signature(self) -> Floats:
        # Not the cells, whose last digits depend on the machine and on SciPy's release.
        x = self.low + (self.high - self.low) * (np.arange(64) + 0.5) / 64
        tails = np.array([self._cdf(x), self._sf(x)], np.float32)
        return np.append([self.low, self.high], tails)


@lru_cache(maxsize=2048)
def _tabulated(law: Smooth, deep: bool) -> Cells:
    # Plain sampling resolves probabilities of 2^-32, and its tables must fit the CPU's cache.
    count, depth = (2048, Smooth._depth) if deep else (512, 1e-9)
    return tabulate(law._cdf, law._sf, law.low, law.high, count, depth)


def check_bounds(law: Any) -> None:
    """Make `law.low` and `law.high` floats, and refuse them unless finite and in order."""
    for name in ("low", "high"):
        if getattr(law, name) in (np.inf, -np.inf):
            raise InputError(
                f"{name} is {getattr(law, name)}, so the deviation is unbounded. "
                "Give a finite bound, such as -0.4 or 0.4 for 40%."
            )
        vars(law)[name] = checks.number(name, getattr(law, name))
    if law.low >= law.high:
        raise InputError(f"low is {law.low:g} and high is {law.high:g}. Put low below high.")
    _refuse_huge(law.low, law.high)


def span(low: float, high: float) -> str:
    """A support in words."""
    return f"from {100 * low:+.4g}% to {100 * high:+.4g}%"


def _refuse_huge(low: float, high: float) -> None:
    if max(-low, high) > _LARGEST:
        raise InputError(
            f"the deviation reaches from {low:g} to {high:g}, which is as good as unbounded. "
            "Give it as a share of the expected power, such as 0.4 for 40%."
        )


FIVE_POINTS = Discrete((-0.4, -0.2, 0.0, 0.2, 0.4), (0.1, 0.2, 0.4, 0.2, 0.1))
