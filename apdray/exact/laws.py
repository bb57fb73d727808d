"""A demand's laws as flat arrays, with smooth laws read off their true tails."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from apdray.model.cells import Cells
from apdray.model.checks import Ints
from apdray.model.deviations import Deviation, Smooth

_MOST_POINTS = 2**22  # over all smooth laws
_MOMENT_BITS = 10
_DOUBT = 1e-12  # the absolute error allowed to tail functions that lose their far tails


class Table(NamedTuple):
    """The cells of all laws in a row: those of law i start at `first[i]`.

    A smooth law has atoms on a grid of 1 step, then on one of 2, 4, and so on.
    """

    cells: Cells
    first: Ints


class Laws:
    """One entry for each law.

    `atoms` counts its cells, and `filled` is their summed width. `mean` and `variance` are those
    of a variable that is never further than `blur` from the true one. `doubt` is the absolute
    error of its tail functions.
    """

    def __init__(self, laws: Sequence[Deviation]) -> None:
        self._laws = laws
        self._tables: dict[int, Table] = {}
        self.smooth = np.array([isinstance(law, Smooth) for law in laws])
        self.low, self.high = np.array([law._support() for law in laws]).T
        self.width = self.high - self.low
        self.most_bits = min(
            max((_MOST_POINTS // (int(self.smooth.sum()) + 1)).bit_length(), 8), 20
        )
        self.blur = self.smooth * self.width / 2**_MOMENT_BITS
        facts = np.array([_facts(_cells(law, _MOMENT_BITS)) for law in laws]).T
        self.atoms = np.where(self.smooth, 1, facts[0]).astype(np.int64)
        self.filled = np.where(self.smooth, self.width, facts[1])
        self.mean, self.variance = facts[2:]
        self.doubt = _DOUBT * np.array([isinstance(law, Smooth) and _blind(law) for law in laws])

    def table(self, bits: int) -> Table:
        """All cells, with smooth laws on grids of up to 2^`bits` steps."""
        if bits not in self._tables:
            parts = [
                _pyramid(law, bits) if isinstance(law, Smooth) else law._cells()
                for law in self._laws
            ]
            first = np.cumsum([0] + [len(part.mass) for part in parts[:-1]], dtype=np.int64)
            self._tables[bits] = Table(Cells(*map(np.concatenate, zip(*parts, strict=True))), first)
        return self._tables[bits]


@lru_cache(maxsize=4)
def laws_of(laws: tuple[Deviation, ...]) -> Laws:
    """The arrays of these laws, shared by all that ask for them."""
    return Laws(laws)


def _facts(cells: Cells) -> tuple[float, ...]:
    middle, width = (cells.low + cells.high) / 2, cells.high - cells.low
    mean = (cells.mass * middle).sum()
    variance = (cells.mass * ((middle - mean) ** 2 + width**2 / 12)).sum()
    return len(middle), width.sum(), mean, variance


def _blind(law: Smooth) -> bool:
    """Whether a thin tail is worked out as 1 less the rest, as SciPy does for some laws.

    Such values are multiples of 2⁻⁵³, and say nothing of the probabilities near that.
    """
    ends = 2.0 ** -np.arange(9, 21)
    shares = np.concatenate([ends, np.arange(1, 256) / 256, 1 - ends])
    points = law.low + (law.high - law.low) * shares
    for tail in (law._cdf(points), law._sf(points)):
        small = tail[tail < 1e-4]
        if small.any() and small.min() < _DOUBT and (small * 2.0**53 % 1 == 0).all():
            return True
    return False


def _cells(law: Deviation, bits: int) -> Cells:
    """The law's own cells or, for a smooth one, the mass of each step halved between its ends."""
    if not isinstance(law, Smooth):
        return law._cells()
    points = np.linspace(law.low, law.high, 2**bits + 1)
    below = np.maximum.accumulate(np.concatenate([[0], law._cdf(points[1:-1]), [1]]))
    median = int(np.argmax(below > 0.5))
    above = np.minimum.accumulate(np.append(law._sf(points[median:-1]), 0))
    # Differences of the smaller tail keep their relative accuracy.
    across = max(1 - below[median - 1] - above[0], 0)
    mass = np.concatenate([[0], np.diff(below[:median]), [across], -np.diff(above), [0]])
    return Cells(points, points, (mass[:-1] + mass[1:]) / 2)


def _pyramid(law: Smooth, bits: int) -> Cells:
    levels = [_cells(law, bits)]
    for _ in range(bits):
        points, _, mass = levels[-1]
        kept = mass[::2].copy()
        kept[:-1] += mass[1::2] / 2
        kept[1:] += mass[1::2] / 2
        levels.append(Cells(points[::2], points[::2], kept))
    return Cells(*map(np.concatenate, zip(*reversed(levels), strict=True)))
