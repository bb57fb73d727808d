"""All that the exact method knows of a scenario, and what it still wants to know."""

import math

import numpy as np

from apdray.exact import effort
from apdray.exact.blocks import Layout
from apdray.exact.screen import moments
from apdray.exact.shape import Shape
from apdray.exact.tails import EXCESS, RISK, Tail, widened
from apdray.model.checks import Floats, Ints
from apdray.model.estimates import certain, judged
from apdray.model.findings import Findings
from apdray.model.layout import tidy
from apdray.model.questions import Questions
from apdray.model.reach import Reach
from apdray.model.result import Estimate, PowerSlot, Round
from apdray.model.scenario import Scenario

_NOTABLE = 0.01  # a time slot with this share of the risk has its own within ε, however rare


class Knowledge:
    """Bounds on overload (`tails[1]`), on reverse flow (`tails[-1]`) and on the `shape`."""

    def __init__(self, scenario: Scenario, questions: Questions) -> None:
        demand, analysis = scenario._demand, scenario.analysis
        known, terms = moments(demand), len(demand.law_of)
        self.layout, self.limit_kw = Layout.of(scenario), scenario.limit_kw
        self.tails = {1: Tail(known, scenario.limit_kw, demand.tie_kw, terms)}
        if scenario.export_limit_kw is not None:
            limits = np.full(len(self.limit_kw), scenario.export_limit_kw)
            self.tails[-1] = Tail(known.mirrored(), limits, demand.tie_kw, terms)
        first_kw = max(analysis.epsilon, 0.02) * scenario._gamma_kw / 2.5
        reach = Reach(demand)
        reached = np.concatenate([reach.slots(plan) for plan in scenario._rounds])
        self.shape = Shape(self.layout, reached, known, terms, first_kw)
        self._plans, self._epsilon, self._floor = scenario._rounds, analysis.epsilon, analysis.floor
        # The figures of a round: the tail and part that they come from, and their floor.
        self.figures = {"overload": (1, RISK, analysis.floor)}
        if -1 in self.tails:
            self.figures["export_overload"] = (-1, RISK, analysis.floor)
        if questions.asks("excess_energy"):
            self.figures["excess_kw"] = (1, EXCESS, analysis.floor * scenario._gamma_kw)

    def want_precision(self) -> tuple[int, int]:
        """Ask for all that is not yet precise. Returns how many figures are open, and of all."""
        wanted = [self._widths(self.shape.slot_bounds(), self._floor)]
        self.shape.want_slots(wanted[0])
        for sign, part, floor in self.figures.values():
            wanted.append(self._want(sign, part, self.layout.round_of, floor))
        whole = np.zeros(len(self.limit_kw), np.int64)
        wanted += [self._want(sign, RISK, whole, 0.0) for sign in self.tails]
        widths = np.concatenate(wanted)
        # Which time slots matter shows only once their sum is known.
        timeline_open = np.isfinite(wanted[-len(self.tails)]).any() or self._want_timeline()
        return int(np.isfinite(widths).sum() + timeline_open), len(widths) + 1

    def rounds(self, with_slots: bool) -> tuple[Round, ...]:
        """The rounds. Their power slots take time to list, and no KPI needs them."""
        figures = {
            name: self._estimates(
                self.tails[sign].means(part, self.layout.round_of, len(self._plans)), floor
            )
            for name, (sign, part, floor) in self.figures.items()
        }
        slots = self._estimates(self.shape.slot_bounds(), self._floor) if with_slots else []
        edges, starts = self.layout.edges_kw.tolist(), self.layout.round_starts.tolist()
        return tuple(
            Round(
                period=plan.period,
                limit_kw=plan.limit_kw,
                time_slots=len(plan.rows),
                lowest_kw=tidy(plan.lowest_kw),
                highest_kw=tidy(plan.highest_kw),
                overload=figures["overload"][index],
                export_overload=figures["export_overload"][index] if -1 in self.tails else None,
                excess_kw=figures["excess_kw"][index] if "excess_kw" in figures else None,
                slots=tuple(
                    PowerSlot(
                        **vars(slots[at]), from_kw=edges[at + index], to_kw=edges[at + index + 1]
                    )
                    for at in (range(starts[index], starts[index + 1]) if with_slots else ())
                ),
            )
            for index, plan in enumerate(self._plans)
        )

    def findings(self, notes: tuple[str, ...]) -> Findings:
        """Everything, in the form that all methods share."""
        low, high = self.tails[1].bounds[RISK].copy()
        any_overload = self._estimates(self._any_overload()[:, None], self._floor)[0]
        risk = np.where(low > 0, np.minimum((low + high) / 2, 2 * np.sqrt(low) * np.sqrt(high)), 0)
        return Findings(
            self.rounds(True), self.shape.curve(), risk, (low, high), any_overload, notes
        )

    def _want(self, sign: int, part: slice, figure: Ints, floor: float) -> Floats:
        sizes = np.bincount(figure)
        widths = self._widths(self.tails[sign].means(part, figure, len(sizes)), floor)
        self.tails[sign].want(part, figure, widths * sizes)
        return widths

    def _want_timeline(self) -> bool:
        """Ask for each time slot's own risk and for that of any overload. Tells if any is open."""
        tail = self.tails[1]
        low, high = bounds = tail.bounds[RISK]
        notable = high > _NOTABLE * high.sum()
        alone = np.where(notable, self._widths(bounds, 0.0), self._widths(bounds, self._floor))
        tail.want(RISK, np.arange(len(alone)), alone)
        if any_open := np.isfinite(self._widths(self._any_overload(), 0.0)):
            tail.want(RISK, np.zeros(len(low), np.int64), np.array([(high - low).sum() / 2]))
        return bool(any_open or np.isfinite(alone).any())

    def _widths(self, bounds: Floats, floor: float) -> Floats:
        return effort.wanted_width(bounds, self._epsilon, floor)

    def _any_overload(self) -> Floats:
        """Bounds on the probability of at least one overload, if time slots are independent."""
        with np.errstate(divide="ignore"):
            logs = np.log1p(-self.tails[1].bounds[RISK]).sum(axis=1)
        bounds = np.array([0.0 - math.expm1(log) for log in logs])
        if bounds[0] == 1 and self.tails[1].bounds[0].max() < 1:
            bounds[0] = 1 - 2.0**-53
        return np.minimum(widened(bounds, len(self.limit_kw)), 1)

    def _estimates(self, bounds: Floats, floor: float) -> list[Estimate]:
        return [estimate(low, high, self._epsilon, floor) for low, high in bounds.T.tolist()]


def estimate(low: float, high: float, epsilon: float, floor: float) -> Estimate:
    """A figure of this method. Its bounds are equal only where the supports decide it."""
    return certain(low) if low == high else judged(None, low, high, epsilon, floor, "exact")
