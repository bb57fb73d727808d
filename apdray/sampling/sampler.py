"""Batches of plain samples."""

from typing import NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.layout import Grid
from apdray.sampling import plain
from apdray.sampling.laws import Laws, Terms, frozen
from apdray.sampling.streams import kernel_state
from apdray.sampling.tables import Tables
from apdray.sampling.tally import Bins


class Wanted(NamedTuple):
    """What to count. Reverse-flow overload is demand below `export_kw`, a negative number.

    A sample counts towards the excess with probability (A − limit) / `excess_kw`, unless that is 0.
    """

    limit_kw: float = np.inf
    export_kw: float = -np.inf
    excess_kw: float = 0.0
    slots: Grid | None = None
    curve: Grid | None = None


class Counts(NamedTuple):
    """What a batch counted. `above` has the overloads of each time slot."""

    above: Ints
    below: int
    excess: int
    slots: Ints
    curve: Ints


class Sampler:
    """Draws from one demand. It serves one thread, and is compiled once it is made."""

    def __init__(self, demand: Demand, laws: Laws | None = None) -> None:
        self._tie_kw = demand.tie_kw
        self._terms = Terms.of(demand)
        self._tables = Tables.of(laws or Laws.of(demand))
        origins = np.einsum("tj,j->t", demand.weights_kw, self._tables.origin[demand.law_of])
        self._origin_kw = frozen(demand.expected_kw + origins)
        self._room = plain.Room.of(plain.BLOCK)
        self.totals(np.zeros(0, np.int64), 0, np.random.default_rng(0))

    def batch(self, rows: Ints, size: int, source: np.random.Generator, wanted: Wanted) -> Counts:
        """Count `size` independent samples, each of a time slot picked evenly among `rows`."""
        sizes = source.multinomial(size, np.full(len(rows), 1 / len(rows)))
        tally = self._draw(rows, sizes, source, wanted, np.zeros(0))
        below, excess = tally.others.tolist()
        return Counts(tally.above, below, excess, tally.slots.counts, tally.curve.counts)

    def totals(self, rows: Ints, size: int, source: np.random.Generator) -> Floats:
        """`size` samples of demand in kW for each of `rows`."""
        kept = np.empty((len(rows), size))
        self._draw(rows, np.full(len(rows), size), source, Wanted(), kept.reshape(-1))
        return kept

    def _draw(
        self, rows: Ints, sizes: Ints, source: np.random.Generator, wanted: Wanted, kept: Floats
    ) -> plain.Tally:
        tie = self._tie_kw
        tally = plain.Tally(
            wanted.limit_kw + tie,
            wanted.export_kw - tie,
            float(wanted.excess_kw),
            np.zeros(len(rows), np.int64),
            np.zeros(2, np.int64),
            Bins.of(wanted.slots, tie),
            Bins.of(wanted.curve, tie),
            kept,
        )
        given = self._terms, self._tables, self._origin_kw, frozen(rows), sizes
        plain.sample(*given, kernel_state(source), self._room, tally)
        return tally
