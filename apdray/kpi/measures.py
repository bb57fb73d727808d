"""The value of each built-in kind of KPI."""

from collections.abc import Sequence

import numpy as np

from apdray.kpi import curves
from apdray.model.estimates import certain, weighted_sum
from apdray.model.findings import Curve
from apdray.model.kpi import Kpi
from apdray.model.questions import Questions
from apdray.model.result import Estimate, Round

# Kinds that add up one figure of each round, and kinds that are read off the exceedance curve.
SUMMED = {
    "overload_probability": "overload",
    "overload_hours": "overload",
    "excess_energy": "excess_kw",
    "export_overload_probability": "export_overload",
}
CURVED = ("quantile", "cvar", "distance")


def unit(kpi: Kpi) -> str:
    """The unit of a KPI's value. That of a probability is "1"."""
    if kpi.kind == "custom":
        return kpi.unit or ""
    if kpi.kind.endswith("probability") or kpi.metric == "total_variation":
        return "1"
    return {"overload_hours": "h", "excess_energy": "kWh"}.get(kpi.kind, "kW")


def counts(kpi: Kpi, limit_kw: float) -> bool:
    """Whether a summed KPI counts the round of this limit."""
    return kpi.limit_at_most_kw is None or limit_kw <= kpi.limit_at_most_kw


def measure(kpi: Kpi, questions: Questions, rounds: Sequence[Round], curve: Curve) -> Estimate:
    """The value of a KPI. Its interval holds whenever those of `rounds` and `curve` do."""
    if kpi.kind in SUMMED:
        return summed(kpi, questions, rounds)
    if kpi.kind in CURVED:
        return curved(kpi, questions, curve)
    if kpi.kind == "mean":
        return certain(questions.mean_kw, "formula")
    return certain(questions.highest_kw)


def summed(kpi: Kpi, questions: Questions, rounds: Sequence[Round]) -> Estimate:
    """A KPI in which each round counts by its share of the time."""
    counted = [round_ for round_ in rounds if counts(kpi, round_.limit_kw)]
    slots = [round_.time_slots for round_ in counted]
    divisor = sum(slots) if unit(kpi) == "1" else 1 / questions.slot_hours
    # The floor is a probability. For an energy it stands for that much of a power slot.
    floor = questions.analysis.floor * sum(slots) / divisor
    if kpi.kind == "excess_energy":
        floor *= questions.analysis.gamma_kw or 0
    parts = [getattr(round_, SUMMED[kpi.kind]) for round_ in counted]
    return weighted_sum(parts, slots, divisor, questions.analysis.epsilon, floor)


def curved(kpi: Kpi, questions: Questions, curve: Curve) -> Estimate:
    """A KPI of the whole period's distribution."""
    if kpi.level is None:
        distance = curves.wasserstein if kpi.metric == "wasserstein" else curves.total_variation
        guess, low, high = distance(curve, np.array(kpi.edges_kw), np.array(kpi.probabilities))
    else:
        found = (curves.quantile if kpi.kind == "quantile" else curves.cvar)(curve, kpi.level)
        least = questions.lowest_kw if kpi.kind == "quantile" else questions.mean_kw
        guess, low, high = (min(max(value, least), questions.highest_kw) for value in found)
    precise = high - low <= tolerance(kpi, questions, low)
    estimate = min(max(guess, low), high) if precise or curve.estimate is not None else None
    return Estimate(estimate, low, high, "precise" if precise else "open", curve.estimator)


def tolerance(kpi: Kpi, questions: Questions, low: float) -> float:
    """The width at which the interval of a KPI, with this lower end, is precise."""
    relative = 2 * questions.analysis.epsilon * low
    if kpi.kind in SUMMED:
        return relative
    if kpi.kind != "distance":
        return questions.tolerance_kw
    absolute = questions.tolerance_kw if unit(kpi) == "kW" else questions.analysis.epsilon / 2
    return max(relative, absolute)
