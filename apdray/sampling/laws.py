"""A demand's laws and time slots as the flat arrays that kernels read."""

from typing import Any, NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand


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
        cells = [law._cells(deep) for law in demand.laws]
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
