"""The power slots under `rule = "paper"`. Each has all of δ to itself, as published."""

from typing import Any

import numpy as np

from apdray.engine.sampled.evidence import Evidence
from apdray.engine.sampled.figures import SLOT, Figures
from apdray.model.analysis import Analysis
from apdray.model.checks import Floats
from apdray.model.result import Estimate
from apdray.stats import paper

NOTE = (
    "Power slots follow the paper's rule: each holds with probability 1 − δ by itself, not all "
    "at once, and ⊥ only means below ε. The overload probability and the KPIs hold at once."
)


class Published:
    """The paper's state of each power slot that the supports leave open, by figure."""

    def __init__(self, figures: Figures, analysis: Analysis) -> None:
        self._rule = paper.Rule.of(analysis.epsilon, analysis.delta)
        self._figures = figures
        slots = (figures.kind == SLOT) & (figures.least < figures.most) & (analysis.rule == "paper")
        self.states = dict.fromkeys(np.flatnonzero(slots).tolist(), paper.State())

    def close_stage(self, evidence: Evidence, source: np.random.Generator) -> None:
        """Take the new plain trials through the rule."""
        for at, state in self.states.items():
            new = int(evidence.new_trials[0, at]), int(evidence.new_hits[0, at])
            self.states[at] = paper.step(self._rule, state, *new, source)

    def wanted(self) -> tuple[Floats, int]:
        """The plain samples that each round still wants, and how many slots are not Done."""
        wanted, unfinished = np.zeros(len(self._figures.first) - 1), 0
        for at, state in self.states.items():
            more, round_ = paper.trials_wanted(self._rule, state), self._figures.round[at]
            wanted[round_], unfinished = max(wanted[round_], more), unfinished + (more > 0)
        return wanted, unfinished

    def finished(self) -> dict[int, Estimate]:
        """The slots that are Done. An estimate within (1 ± ε) Ψ puts Ψ in the interval given."""
        epsilon, found = self._rule.epsilon, {}
        for at, state in self.states.items():
            if state.phase == paper.BELOW:
                found[at] = Estimate(None, 0.0, epsilon, "below_floor", "sampling")
            elif state.phase == paper.DONE:
                low, high = state.mean / (1 + epsilon), min(state.mean / (1 - epsilon), 1.0)
                found[at] = Estimate(state.mean, low, high, "precise", "sampling")
        return found

    def restore(self, saved: list[list[Any]]) -> None:
        """Go on from the saved list of states."""
        self.states = {
            at: paper.State(*state) for at, state in zip(self.states, saved, strict=True)
        }
