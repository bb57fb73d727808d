"""What a sampler needs for a job, and how it turns a task into a tally."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from apdray.engine.job import Task
from apdray.engine.sampled.figures import EXCESS, EXPORT, OVERLOAD, Figures
from apdray.engine.sampled.orders import BOUND, PLAIN, Source
from apdray.model.checks import Ints
from apdray.model.demand import Demand
from apdray.model.layout import Grid, RoundPlan
from apdray.sampling.laws import Laws
from apdray.sampling.streams import stream

_NONE = np.zeros(0, np.int64)
_TYPICAL_TRIALS = 30_000


@dataclass(frozen=True, eq=False)
class SamplingWork:
    """A batch's outcome is (hits of its figures, of the curve, time slots, their overloads).

    That of a bound is (the logarithm of the bound, how many time slots a batch would pick).
    """

    demand: Demand
    laws: Laws
    rounds: tuple[RoundPlan, ...]
    figures: Figures
    curve: Grid
    export_kw: float
    seed: int
    importance: bool

    def start(self) -> Callable[[Task], Any]:
        """Load the kernels. Only workers do, since Numba is slow to import."""
        return _Runner(self)


class _Runner:
    def __init__(self, work: SamplingWork) -> None:
        from apdray.sampling import importance, sampler

        self._work, self._importance, self._wanted = work, importance, sampler.Wanted
        self._plain = sampler.Sampler(work.demand, work.laws)
        if work.importance:
            importance.compile_kernels()
        self._proposals: Callable[..., Any] = lru_cache(maxsize=64)(self._propose)

    def __call__(self, task: Task) -> tuple[Any, ...]:
        key: Any = task.key
        source, first = key
        if source.kind == BOUND:
            proposal = self._proposals(*source[1:])
            picked = np.minimum(proposal.chances * _TYPICAL_TRIALS, 1).sum()
            return proposal.log_scale, int(picked) + 1
        key = source.kind, source.round, source.target % 2**32, *divmod(first, 2**32)
        draw = self._plain_batch if source.kind == PLAIN else self._tilted_batch
        counts, steps, rows, above = draw(source, task.samples, stream(self._work.seed, *key))
        risky = np.flatnonzero(above)
        # The curve is most of a reply, and the orchestrator pays for every byte.
        steps = steps.astype(np.uint16 if steps.max(initial=0) < 2**16 else np.int32)
        return counts, steps, rows[risky], above[risky]

    def _plain_batch(self, source: Source, size: int, random: Any) -> tuple[Ints, ...]:
        work, rows = self._work, self._rows(source.round)
        if source.round == len(work.rounds):
            whole = self._plain.batch(rows, size, random, self._wanted(curve=work.curve))
            return _NONE, whole.curve, rows, whole.above
        plan, figures = work.rounds[source.round], work.figures
        excess = figures.first[source.round] + EXCESS
        cap = figures.scale[excess] if figures.most[excess] else 0.0
        curve = work.curve if len(work.rounds) == 1 else None
        wanted = self._wanted(plan.limit_kw, work.export_kw, cap, plan.grid, curve)
        found = self._plain.batch(rows, size, random, wanted)
        limits = np.empty(3, np.int64)
        limits[[OVERLOAD, EXPORT, EXCESS]] = found.above.sum(), found.below, found.excess
        return np.concatenate([limits, found.slots]), found.curve, rows, found.above

    def _tilted_batch(self, source: Source, size: int, random: Any) -> tuple[Ints, ...]:
        proposal = self._proposals(*source[1:])
        curve = self._work.curve if source.target < 0 else None
        hits, steps = self._tilted.batch(proposal, size, random, curve)
        above = hits if self._kind(source.target) == OVERLOAD else _NONE
        return hits.sum(keepdims=True), steps, proposal.rows, above

    @cached_property
    def _tilted(self) -> Any:
        return self._importance.TiltedSampler(self._work.demand)

    def _propose(self, round_: int, target: int, low_kw: float, high_kw: float) -> Any:
        window = self._importance.Window(low_kw, high_kw, self._kind(target) == EXCESS)
        return self._tilted.propose(self._rows(round_), window)

    def _kind(self, target: int) -> int | None:
        return None if target < 0 else int(self._work.figures.kind[target])

    def _rows(self, round_: int) -> Ints:
        if round_ == len(self._work.rounds):
            return np.arange(len(self._work.demand.expected_kw))
        return self._work.rounds[round_].rows
