"""What plain and tilted samples have shown of each figure."""

from typing import Any

import numpy as np

from apdray.engine.sampled.figures import Figures
from apdray.model.analysis import Analysis
from apdray.model.checks import Floats, Ints
from apdray.model.estimates import certain, judged
from apdray.model.result import Estimate
from apdray.stats import anytime

SMALLEST = 1e-290  # a bound below it is reported as this


class Evidence:
    """Arrays of shape (2, figures): row 0 is for plain samples and row 1 for tilted ones.

    A figure is `scale` times the probability of a hit, in either row. The tilted scale is its
    Chernoff bound, NaN until that is known. Its interval is where those of both rows overlap.
    Rounding may have made a plain hit likelier by `allowance`.
    """

    def __init__(
        self, figures: Figures, analysis: Analysis, importance: bool, allowance: float
    ) -> None:
        self.figures, self.epsilon, self._allowance = figures, analysis.epsilon, allowance
        count = len(figures.kind)
        self.rule = anytime.Rule.of(*np.tile([figures.aim, figures.delta / (1 + importance)], 2))
        self.scale = np.stack([figures.scale, np.full(count, np.nan)])
        self.rows_picked = np.ones(count, np.int64)
        self.new_trials, self.new_hits = np.zeros((2, 2, count), np.int64)
        self._state = anytime.start(2 * count)

    @property
    def trials(self) -> Ints:
        """All trials so far."""
        return self._state.trials.reshape(2, -1) + self.new_trials

    @property
    def hits(self) -> Ints:
        """All hits so far."""
        return self._state.hits.reshape(2, -1) + self.new_hits

    def close_stage(self, source: np.random.Generator) -> None:
        """Take the new trials, whose number was planned, through the rule."""
        new = self.new_trials.ravel(), self.new_hits.ravel()
        self._state = anytime.step(self.rule, self._state, *new, source)
        self.new_trials[:] = self.new_hits[:] = 0

    def bounds(self) -> tuple[Floats, Floats]:
        """The interval of each figure."""
        lows, highs = self._bounds_by_row()
        low = np.fmax(self.figures.least, np.fmax(*lows))
        high = np.fmin(self.figures.most, np.fmin(*highs))
        # Intervals that do not meet are part of the event of probability δ.
        ends = np.clip([low, high], self.figures.least, self.figures.most)
        return ends.min(axis=0), ends.max(axis=0)

    def pooled(self) -> tuple[Ints, Floats]:
        """For each figure its hits, and the plain trials at scale 1 that they are worth."""
        return self.hits.sum(axis=0), np.nansum(self.trials / self.scale, axis=0)

    def estimates(self, chosen: Any = slice(None)) -> list[Estimate]:
        """The `chosen` figures, each with the estimator that says most about it."""
        (low, high), (hits, worth) = self.bounds(), self.pooled()
        highs = self._bounds_by_row()[1]
        tilted = np.where(hits > 0, self.hits[1] > self.hits[0], highs[1] < highs[0])
        names = np.where(tilted, np.where(self.trials[1], "importance", "chernoff"), "sampling")
        names[(hits == 0) & (high == self.figures.most)] = "support"
        columns = (hits, worth, low, high, self.figures.floor, names)
        return [
            self._estimate(*row)
            for row in zip(*(column[chosen].tolist() for column in columns), strict=True)
        ]

    def _estimate(
        self, hits: int, worth: float, low: float, high: float, floor: float, name: str
    ) -> Estimate:
        if low == high:
            return certain(low)
        return judged(hits / worth if hits else None, low, high, self.epsilon, floor, name)

    def _bounds_by_row(self) -> tuple[Floats, Floats]:
        state = self._state
        if self.new_trials.any():
            state = anytime.glance(self.rule, state, self.new_trials.ravel(), self.new_hits.ravel())
        low, high = anytime.bounds(self.rule, state)
        low = np.maximum(low.reshape(2, -1) - [[self._allowance], [0]], 0)
        return self.scale * low, self.scale * high.reshape(2, -1)

    def saved(self) -> dict[str, Any]:
        """The state as JSON data."""
        return {
            "state": [column.tolist() for column in self._state],
            "new": [self.new_trials.tolist(), self.new_hits.tolist()],
            "bounds": np.nan_to_num(self.scale[1]).tolist(),
            "rows_picked": self.rows_picked.tolist(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Go on from what `saved` returned."""
        columns = zip(saved["state"], self._state, strict=True)
        self._state = anytime.State._make(np.array(new, old.dtype) for new, old in columns)
        self.new_trials[:], self.new_hits[:] = saved["new"]
        self.scale[1] = [bound or np.nan for bound in saved["bounds"]]
        self.rows_picked[:] = saved["rows_picked"]
