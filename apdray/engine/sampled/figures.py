"""Every probability that a run estimates, in flat arrays, with its share of δ."""

import math
from dataclasses import dataclass

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.layout import RoundPlan, tidy
from apdray.model.questions import Questions
from apdray.model.reach import Reach
from apdray.model.scenario import Scenario

OVERLOAD, EXPORT, EXCESS, SLOT = range(4)  # a round's figures begin with the first three

# Where δ goes. Each share is split evenly among the figures that the supports leave open.
LIMITS_SHARE, SLOTS_SHARE, CURVE_SHARE = 0.25, 0.6, 0.15


@dataclass(frozen=True, eq=False)
class Figures:
    """Round r has the figures from `first[r]` up to `first[r + 1]`.

    A figure is the probability of `low_kw` < demand < `high_kw`, or for `EXCESS` the mean of
    demand − `low_kw` over that event. The supports alone put it between `least` and `most`. It
    is `scale` times the probability of a plain sample's hit, and is sampled until within `aim`.
    """

    first: Ints
    round: Ints
    kind: Ints
    low_kw: Floats
    high_kw: Floats
    least: Floats
    most: Floats
    scale: Floats
    floor: Floats
    aim: Floats
    delta: Floats

    @classmethod
    def of(cls, scenario: Scenario, questions: Questions, sharpen: bool) -> "Figures":
        """The figures of all rounds; 0 if nobody asks. With `sharpen`, all but slots aim at ε/2."""
        reach, analysis = Reach(scenario._demand), scenario.analysis
        excess = questions.asks("excess_energy")
        tables = [
            np.vstack([_limits(scenario, plan, excess), _slots(scenario, plan, reach)])
            for plan in scenario._rounds
        ]
        low_kw, high_kw, least, most, scale = np.ascontiguousarray(np.vstack(tables).T)
        sizes = [len(table) for table in tables]
        first, rounds = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
        kind = np.minimum(np.arange(first[-1]) - first[rounds], SLOT)
        floor = analysis.floor * np.where(kind == EXCESS, scenario._gamma_kw, 1)
        slots, others = (
            max(int((of & (least < most)).sum()), 1) for of in (kind == SLOT, kind < SLOT)
        )
        delta = analysis.delta * np.where(kind == SLOT, SLOTS_SHARE / slots, LIMITS_SHARE / others)
        aim = analysis.epsilon / (1 + sharpen * (kind < SLOT))
        return cls(first, rounds, kind, low_kw, high_kw, least, most, scale, floor, aim, delta)


def _limits(scenario: Scenario, plan: RoundPlan, excess: bool) -> list[tuple[float, ...]]:
    demand = scenario._demand
    lowest, highest = demand.lowest_kw[plan.rows], demand.highest_kw[plan.rows]
    limit = plan.limit_kw + demand.tie_kw
    export = -math.inf if scenario.export_limit_kw is None else -scenario.export_limit_kw
    export -= demand.tie_kw
    sure, possible = lowest > limit, (highest > limit) & excess
    # Where overload is sure, the mean excess is known. Elsewhere it is at most the worst one.
    known = np.where(sure & excess, demand.mean_kw[plan.rows] - plan.limit_kw, 0)
    worst = np.where(possible & ~sure, highest - plan.limit_kw, known)
    cap = plan.highest_kw - plan.limit_kw if possible.any() else 1.0
    return [
        (limit, math.inf, sure.mean(), (highest > limit).mean(), 1.0),
        (-math.inf, export, (highest < export).mean(), (lowest < export).mean(), 1.0),
        (limit, math.inf, tidy(known.mean()), tidy(worst.mean()), cap),
    ]


def _slots(scenario: Scenario, plan: RoundPlan, reach: Reach) -> Floats:
    demand, grid = scenario._demand, plan.grid
    edges = grid.origin_kw + (grid.first + np.arange(grid.count + 1)) * grid.step_kw - demand.tie_kw
    first, last = (
        np.clip(np.searchsorted(edges, ends[plan.rows], side="right") - 1, 0, grid.count - 1)
        for ends in (demand.lowest_kw, demand.highest_kw)
    )
    # A time slot whose whole range lies in one power slot surely counts towards it.
    sure = np.bincount(first[first == last], minlength=grid.count)
    begun, ended = (
        np.cumsum(np.bincount(at, minlength=grid.count + 1)) for at in (first, last + 1)
    )
    least, most = sure / len(plan.rows), (begun - ended)[:-1] / len(plan.rows)
    most = np.where(reach.slots(plan), most, least)
    return np.column_stack([edges[:-1], edges[1:], least, most, np.ones(grid.count)])
