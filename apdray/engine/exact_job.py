"""The exact method as a job: stages of convolutions, each sharper where bounds are still wide."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from apdray.engine.job import Job, Progress, Task, Work
from apdray.exact import effort, state
from apdray.exact.blocks import Layout
from apdray.exact.knowledge import Knowledge
from apdray.kpi import curves, measures, verdicts
from apdray.model.checks import Floats
from apdray.model.demand import Demand
from apdray.model.findings import Curve, Findings
from apdray.model.kpi import Kpi
from apdray.model.questions import Questions
from apdray.model.result import Estimate
from apdray.model.scenario import Scenario

_SHAPE = 0  # a task's key starts with this, or with the sign of a tail
_SMALL_SECONDS = 6.0  # what starting Ray costs

_OPEN = (
    "Some bounds did not close within the exact method's limit of work. They hold as they are "
    'shown. Try a larger epsilon, powers rounded to fewer decimals, or method = "sample".'
)


def prepare(scenario: Scenario, command: str) -> tuple[Job, Work]:
    """The job of the command `run` or `verify`, and what its workers need."""
    questions = Questions.of(scenario, command)
    knowledge = Knowledge(scenario, questions)
    tails = [min(kpi.level, 1 - kpi.level) for kpi in questions.kpis if kpi.level is not None]
    cut = 1e-3 * scenario.analysis.epsilon * min(scenario.analysis.floor, 1e-3, *tails)
    limits = scenario.limit_kw, scenario.export_limit_kw or 0.0
    work = _Work(scenario._demand, *limits, knowledge.layout, max(cut, effort.LEAST_CUT))
    return _ExactJob(knowledge, questions), work


@dataclass(frozen=True, eq=False)
class _Work:
    demand: Demand
    limit_kw: Floats
    export_limit_kw: float
    layout: Layout
    cut: float

    def start(self) -> Callable[[Task], Any]:
        from apdray.exact import solver  # it needs Numba, which the orchestrator does without

        solver.warm_up()
        limits = {1: self.limit_kw, -1: np.full(len(self.limit_kw), self.export_limit_kw)}

        def perform(task: Task) -> Any:
            key: Any = task.key
            kind, most, *rest = key
            if kind != _SHAPE:
                rows, radii_kw, cuts = map(np.array, rest)
                return solver.tail(self.demand, limits[kind], kind, rows, radii_kw, cuts, most)
            index, start, stop, radius_kw = rest
            where = self.layout, self.layout.blocks[index], slice(start, stop)
            return solver.shape(self.demand, self.limit_kw, *where, radius_kw, self.cut, most)

        return perform


class _ExactJob(Job):
    def __init__(self, knowledge: Knowledge, questions: Questions) -> None:
        self._known, self._questions = knowledge, questions
        self._stages, self._open, self._total = 0, 0, 0
        self.stage = deque(self._plan())
        # Later stages take about twice as long as the first, and longer at a small ε.
        later = 3 * max(0.02 / questions.analysis.epsilon, 1)
        self.in_process = later * self.progress().seconds_left < _SMALL_SECONDS

    def findings(self) -> Findings:
        return self._known.findings((_OPEN,) if self._open and not self.stage else ())

    def progress(self) -> Progress:
        seconds = sum(task.seconds for task in self.stage)
        return Progress(self._total - self._open, self._total, seconds)

    def saved(self) -> dict[str, Any]:
        return {
            "counts": [self._stages, self._open, self._total],
            "stage": [[task.key, task.seconds] for task in self.stage],
            "arrays": [state.packed(holder) for holder in self._holders()],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._stages, self._open, self._total = saved["counts"]
        self.stage = deque(Task(_frozen(key), 0, seconds) for key, seconds in saved["stage"])
        for holder, arrays in zip(self._holders(), saved["arrays"], strict=True):
            state.unpack(holder, arrays)

    def _holders(self) -> list[Any]:
        return [self._known.shape, *self._known.tails.values()]

    def _take(self, task: Task, outcome: Any) -> None:
        key: Any = task.key
        kind, _, *rest = key
        if kind != _SHAPE:
            self._known.tails[kind].take(np.array(rest[0]), np.array(rest[1]), outcome)
            return
        index, start, stop, radius_kw = rest
        self._known.shape.take(index, slice(start, stop), radius_kw, *outcome)
        rows = self._known.layout.blocks[index].rows[start:stop]
        self._known.tails[1].take(rows, radius_kw, outcome[-1], last=False)

    def _plan(self) -> list[Task]:
        known, questions = self._known, self._questions
        self._open, self._total = (0, 0) if questions.decide_only else known.want_precision()
        rounds, curve = known.rounds(with_slots=False), known.shape.curve()
        for kpi in questions.kpis:
            if kpi.kind != "custom":
                value = measures.measure(kpi, questions, rounds, curve)
                self._open += self._pursue(kpi, value, curve)
                self._total += 1
        first = known.shape.untouched and not questions.decide_only
        if first:
            known.shape.want_all()
        tasks = [
            Task((_SHAPE, most, index, part.start, part.stop, radius), 0, seconds)
            for index, part, radius, most, seconds in known.shape.order()
        ]
        for sign, tail in known.tails.items():
            order = tail.order(questions.analysis.epsilon)
            # The first pass over the shape bounds every overload too.
            for part in () if first and sign > 0 else effort.pieces(order.seconds):
                columns = (tuple(column[part].tolist()) for column in order[:3])
                seconds = float(order.seconds[part].sum())
                tasks.append(Task((sign, order.most_seconds, *columns), 0, seconds))
        self._stages += 1
        return tasks if self._stages <= effort.MOST_STAGES else []

    def _pursue(self, kpi: Kpi, value: Estimate, curve: Curve) -> bool:
        """Ask for what the KPI needs. Returns whether it needs anything."""
        known, questions = self._known, self._questions
        width, share = value.high - value.low, 1.0
        if verdicts.wants_more(kpi, value, questions):
            undecided = verdicts.verdict(kpi, value, questions) == "undecided"
            share = 0.8 * measures.tolerance(kpi, questions, max(value.low, value.high / 4)) / width
            share = 1 / 3 if undecided else min(share, 0.8)
        elif kpi.kind.startswith("overload") and not questions.decide_only and width > 0:
            bounds = np.array([value.low, value.high])  # within ε however rare
            share = float(effort.wanted_width(bounds, questions.analysis.epsilon, 0.0)) / width
        if share >= 1:
            return False
        if kpi.kind in measures.SUMMED:
            sign, part, _ = known.figures[measures.SUMMED[kpi.kind]]
            low, high = known.tails[sign].bounds[part]
            counted = np.array([measures.counts(kpi, kw) for kw in known.limit_kw.tolist()])
            wanted = np.array([np.inf, share * (high - low)[counted].sum()])
            known.tails[sign].want(part, counted.astype(np.int64), wanted)
        elif kpi.level is None:
            known.shape.want_curve(-np.inf, np.inf, share)
        else:
            _, low_kw, high_kw = curves.quantile(curve, kpi.level)
            high_kw = high_kw if kpi.kind == "quantile" else np.inf
            known.shape.want_curve(low_kw, high_kw, share / 1.5)
        return True


def _frozen(key: Any) -> Any:
    return tuple(map(_frozen, key)) if isinstance(key, list | tuple) else key
