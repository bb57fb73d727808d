"""What a method finds out, before KPIs are taken from it. Sampling and `exact` both fill it."""

from dataclasses import dataclass

from apdray.model.checks import Floats
from apdray.model.result import Estimate, Round


@dataclass(frozen=True, eq=False)
class Curve:
    """Bounds on P(demand ≥ `kw[i]`) over the whole period, which hold all at once.

    `kw` rises from a power that demand always reaches to one that it never does. All three
    probabilities fall along it. `estimate` is None if there is nothing to base it on.
    """

    kw: Floats
    low: Floats
    high: Floats
    estimate: Floats | None
    estimator: str


@dataclass(frozen=True, eq=False)
class Findings:
    """One `Round` for each of the scenario's, and what is known of the whole period.

    `risk` estimates each time slot's overload probability. `risk_bounds` are (low, high).
    """

    rounds: tuple[Round, ...]
    curve: Curve
    risk: Floats
    risk_bounds: tuple[Floats, Floats] | None = None
    any_overload: Estimate | None = None
    notes: tuple[str, ...] = ()
