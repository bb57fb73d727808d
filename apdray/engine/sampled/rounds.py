"""From the estimates of all figures to the rounds of a result, and the risk of each time slot."""

from collections.abc import Sequence

import numpy as np

from apdray.engine.sampled.evidence import Evidence
from apdray.engine.sampled.figures import EXCESS, EXPORT, OVERLOAD, SLOT, Figures
from apdray.model.checks import Floats
from apdray.model.layout import RoundPlan, tidy
from apdray.model.questions import Questions
from apdray.model.result import Estimate, PowerSlot, Round
from apdray.model.scenario import Scenario


class Rounds:
    """`overloads` has the plain and the tilted hits of each time slot."""

    def __init__(self, scenario: Scenario, questions: Questions, figures: Figures) -> None:
        self._plans, self._figures = scenario._rounds, figures
        self._export = scenario.export_limit_kw is not None
        self._excess = questions.asks("excess_energy")
        self._sure = scenario._demand.lowest_kw > scenario.limit_kw + scenario._demand.tie_kw
        self.time_slots = np.array([len(plan.rows) for plan in self._plans])
        self.overloads = np.zeros((2, len(self._sure)), np.int64)
        slots = sum(plan.grid.count + 1 for plan in self._plans)
        self.figures_shown = 0 if questions.decide_only else slots

    def whole(self, estimates: Sequence[Estimate]) -> tuple[Round, ...]:
        """The rounds, given an estimate of every figure."""
        first = self._figures.first.tolist()
        return tuple(
            self._round(plan, estimates[start:end])
            for plan, start, end in zip(self._plans, first, first[1:], strict=False)
        )

    def limits_only(self, evidence: Evidence) -> list[Round]:
        """The rounds without their power slots, which is all that summed KPIs need."""
        estimates = evidence.estimates(self._figures.kind < SLOT)
        return [
            self._round(plan, estimates[SLOT * at : SLOT * (at + 1)])
            for at, plan in enumerate(self._plans)
        ]

    def risk(self, evidence: Evidence, estimates: Sequence[Estimate]) -> Floats:
        """Each round's overload probability, shared out as its hits fell."""
        risk, hits = self._sure.astype(np.float64), self.overloads.sum(axis=0)
        worth = evidence.pooled()[1]
        for plan, first in zip(self._plans, self._figures.first.tolist(), strict=False):
            if estimates[first + OVERLOAD].estimator != "support":
                found = hits[plan.rows] / max(worth[first + OVERLOAD], 1) * len(plan.rows)
                risk[plan.rows] = np.where(self._sure[plan.rows], 1, np.minimum(found, 1))
        return risk

    def _round(self, plan: RoundPlan, estimates: Sequence[Estimate]) -> Round:
        edges = plan.grid.edges_kw().tolist() if len(estimates) > SLOT else []
        return Round(
            period=plan.period,
            limit_kw=plan.limit_kw,
            time_slots=len(plan.rows),
            lowest_kw=tidy(plan.lowest_kw),
            highest_kw=tidy(plan.highest_kw),
            overload=estimates[OVERLOAD],
            export_overload=estimates[EXPORT] if self._export else None,
            excess_kw=estimates[EXCESS] if self._excess else None,
            slots=tuple(
                PowerSlot(**vars(estimate), from_kw=edges[at], to_kw=edges[at + 1])
                for at, estimate in enumerate(estimates[SLOT:])
            ),
        )
