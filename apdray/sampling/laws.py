"""A demand's laws and time slots as the flat arrays that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from apdray.model.cells import in_steps
from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.deviations import Smooth

DRAWS = 2**32  # the outcomes of one draw
_COARSE = 1000 / DRAWS  # a mass that rounding up to whole draws may change by over 0.1%


def rounding_allowance(demand: Demand) -> float:
    """The most that rounding rare cells up to whole draws adds to a plain sample's chances."""
    rare = [
        0 if isinstance(law, Smooth) else np.count_nonzero(law._cells().mass < _COARSE)
        for law in demand.laws
    ]
    return float(np.array(rare)[demand.law_of].sum() / DRAWS)


class Terms(NamedTuple):
    """The arrays of a `Demand`."""

    weights_kw: Floats
    law_of: Ints
    expected_kw: Floats
    lowest_kw: Floats
    highest_kw: Floats
    mean_kw: Floats

    @classmethod
    def of(cls, demand: Demand) -> "Terms":
        """Views of the demand's arrays."""
        return cls(*(frozen(getattr(demand, name)) for name in cls._fields))


class Laws(NamedTuple):
    """Law l has the cells from `first[l]` up to `first[l + 1]`, within [`least[l]`, `most[l]`]."""

    first: Ints
    low: Floats
    high: Floats
    mass: Floats
    least: Floats
    most: Floats

    @classmethod
    def of(cls, demand: Demand, deep: bool = False) -> "Laws":
        """The cells of all the demand's laws."""
        cells = [
            in_steps(law._cells(), DRAWS)
            if isinstance(law, Smooth) and not deep
            else law._cells(deep)
            for law in demand.laws
        ]
        first = np.cumsum([0, *(len(law.mass) for law in cells)])
        least, most = np.array([law._support() for law in demand.laws]).T
        low, high, mass = map(np.concatenate, zip(*cells, strict=True))
        return cls(first, low, high, mass, least, most).frozen()

    def frozen(self) -> "Laws":
        """The same, in the one type that kernels are compiled for."""
        return Laws(*map(frozen, self))


def frozen(array: Any) -> Any:
    """A contiguous, read-only view.

    Arrays from Ray's object store are read-only, which is a type of its own to Numba. Making
    all arrays so lets one compiled kernel serve every backend.
    """
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
