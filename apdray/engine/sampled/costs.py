"""Guesses at what sampling costs. They choose estimators and size batches, and nothing else.

They are fixed numbers, never measurements, so that one seed gives one result on any machine.
"""

from typing import Any, NamedTuple

import numpy as np

from apdray.engine.sampled.orders import BOUND, MOST_BATCHES, PLAIN, Order, Source
from apdray.model.demand import Demand
from apdray.model.deviations import Smooth

_TASK_SECONDS = 2e-4
_BATCH_SECONDS = 0.025
_LEAST_PER_ROW = 64  # samples in a batch, so that few lanes of a vector stay empty
_FIRST_TRIALS = 1000


class Costs(NamedTuple):
    """Seconds on one core: for a plain and a tilted sample, and to tilt and bound a time slot."""

    plain: float
    tilted: float
    tilting: float
    bounding: float

    @classmethod
    def of(cls, demand: Demand) -> "Costs":
        """Nanoseconds for each term, by the path that its law takes, added up."""
        per_law = []
        for law in demand.laws:
            low, high, _ = law._cells()
            cells = len(low) * (4 if isinstance(law, Smooth) else 1)
            if cells <= 8 and low[0] == high[0]:
                per_law.append((0.26, 0.35, 150, 25))
            else:
                per_law.append((0.26 if cells == 1 else 0.65, 5, 50 + 20 * cells, 25))
        counts = np.bincount(demand.law_of, minlength=len(per_law))
        return cls(
            *((counts @ np.rint(100 * np.array(per_law)) / 100 + (3, 15, 0, 0)) / 1e9).tolist()
        )

    def setting_up(self, rows: Any) -> Any:
        """Seconds for a tilted batch that picks so many different time slots, samples aside."""
        return _TASK_SECONDS + rows * self.tilting

    def bound(self, rows: Any) -> Any:
        """Seconds for the Chernoff bound of so many time slots."""
        return _TASK_SECONDS + rows * self.bounding

    def order(self, source: Source, first: int, wanted: float, rows: float) -> Order:
        """The next step towards `wanted` more samples, which pick among `rows` time slots.

        Steps grow geometrically, so that a poor guess wastes little and a good one few stages.
        """
        if source.kind == BOUND:
            return Order(source, 0, 0, 1, self.bound(rows), 0.0)
        if source.kind == PLAIN:
            each, fixed, least = self.plain, _TASK_SECONDS, _FIRST_TRIALS
            batch = max(_BATCH_SECONDS / each, _LEAST_PER_ROW * rows)
        else:
            each, fixed, least = self.tilted, self.setting_up(rows), 2 * _FIRST_TRIALS
            batch = max(_BATCH_SECONDS, 4 * fixed) / each
        most = min(first * (7 if first < 100_000 else 3), MOST_BATCHES * batch)
        trials = max(min(max(wanted, first / 32), most), least)
        return Order(source, first, int(trials), max(int(batch), least), fixed, each)
