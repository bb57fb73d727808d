"""The answer to a scenario. Field names and order are those of result.json."""

import math
import operator
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, fields, is_dataclass
from itertools import pairwise
from typing import Any

from apdray.model.analysis import Analysis
from apdray.model.errors import InputError

FORMAT = 1


@dataclass(frozen=True)
class Estimate:
    """A figure that lies between `low` and `high`.

    `state` is `precise` if `estimate` is as close as was asked, `below_floor` if `high` is
    under the floor (⊥, and `estimate` is None), and `open` if the run ended before either.
    It is `unchecked` for a bare number from a user's function, which has no bounds.
    `estimator` says where the figure came from: `sampling`, `importance`, `chernoff` (a bound
    that needs no sample), `exact`, `support`, `formula`, `plugin`, or several joined by `+`.
    """

    estimate: float | None
    low: float
    high: float
    state: str = "precise"
    estimator: str = "plugin"


@dataclass(frozen=True, kw_only=True)
class PowerSlot(Estimate):
    """The probability that `from_kw` ≤ demand < `to_kw`."""

    from_kw: float
    to_kw: float


@dataclass(frozen=True, kw_only=True)
class Round:
    """Demand in a time slot picked at random among those of one period and one limit.

    `excess_kw` is the mean of max(demand − limit, 0), if a KPI needs it. `export_overload` is
    the probability that demand is below minus the export limit, if there is one.
    """

    period: str
    limit_kw: float
    time_slots: int
    lowest_kw: float
    highest_kw: float
    overload: Estimate
    export_overload: Estimate | None
    excess_kw: Estimate | None
    slots: tuple[PowerSlot, ...]


@dataclass(frozen=True, kw_only=True)
class KpiValue(Estimate):
    """A KPI's value. A requirement has a `verdict`, and `advice` if that is `undecided`."""

    name: str
    kind: str
    unit: str
    parameters: dict[str, Any]
    at_most: float | None
    at_least: float | None
    verdict: str | None
    advice: str | None


@dataclass(frozen=True, kw_only=True)
class Exceedance:
    """P(demand ≥ `kw[i]`) over the whole period, which lies between `low[i]` and `high[i]`."""

    kw: tuple[float, ...]
    estimate: tuple[float | None, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """One value for each time slot.

    `risk_share` is the slot's share of the overload probability. From sampling it is a plain
    estimate. The exact method adds `risk_low` and `risk_high`, which bound the slot's own risk.
    """

    expected_kw: tuple[float, ...]
    highest_kw: tuple[float, ...]
    limit_kw: tuple[float, ...]
    risk_share: tuple[float, ...]
    risk_low: tuple[float, ...] | None = None
    risk_high: tuple[float, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class RiskySlot:
    """A time slot that carries `share` of the overload probability. `time` is local."""

    index: int
    time: str | None
    expected_kw: float
    limit_kw: float
    share: float


@dataclass(frozen=True, kw_only=True)
class RiskyUser:
    """A user's expected power in the risky time slots, weighted by risk, and share of the load."""

    name: str
    expected_kw: float
    share: float


@dataclass(frozen=True)
class Assumption:
    """The deviation model behind a result."""

    description: str
    independent: bool
    fitted: bool


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """What was analysed. `start` is in UTC if there is a `timezone`, otherwise local."""

    hash: str
    users: int
    time_slots: int
    slot_minutes: float
    start: str | None
    timezone: str | None
    filled: int
    export_limit_kw: float | None
    deviation: Assumption


@dataclass(frozen=True, kw_only=True)
class RunFacts:
    """How the work was done: the only part of a result that a seed does not fix."""

    backend: str = "inline"
    workers: int = 0
    seconds: float = 0.0
    sampling_seconds: float = 0.0
    samples_per_second: float = 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """Everything found out about one scenario.

    `stop` is `done`, `budget` or `interrupted`; intervals are valid in all three cases.
    `overload` is the probability of overload in a time slot picked at random from the whole
    period. `any_overload` is that of at least one overload if time slots are independent, and
    comes from the exact method only.
    """

    format: int = FORMAT
    version: str
    name: str
    command: str
    stop: str
    verdict: str | None
    samples: int
    overload: Estimate
    any_overload: Estimate | None
    lowest_kw: float
    highest_kw: float
    kpis: tuple[KpiValue, ...]
    rounds: tuple[Round, ...]
    risky_slots: tuple[RiskySlot, ...]
    risky_users: tuple[RiskyUser, ...]
    notes: tuple[str, ...]
    settings: Analysis
    inputs: Inputs
    exceedance: Exceedance
    timeline: Timeline
    run: RunFacts = RunFacts()

    def to_dict(self) -> dict[str, Any]:
        """The content of result.json."""
        return dict(_as_data(self))

    def kpi(self, name: str) -> KpiValue:
        """The KPI of this name."""
        for value in self.kpis:
            if value.name == name:
                return value
        raise KeyError(f"no KPI is named {name!r}. There are: {[kpi.name for kpi in self.kpis]}")

    def expectation(self, function: Callable[[float], float]) -> Estimate:
        """The mean of `function(demand in kW)`, which must never fall or never rise."""
        curve = self.exceedance
        values = [function(min(max(kw, self.lowest_kw), self.highest_kw)) for kw in curve.kw]
        rises = [after - before for before, after in pairwise(values)]
        if min(rises) < 0 < max(rises):
            raise InputError("the function rises and falls. Split it into two that do not.")
        low, high = sorted(
            values[0] + math.fsum(map(operator.mul, rises, heights))
            for heights in (curve.low[1:], curve.high[:-1])
        )
        return Estimate((low + high) / 2, low, high)

    def __repr__(self) -> str:
        risk = f"overload probability {self.overload.low:.3g} to {self.overload.high:.3g}"
        return f"<Result {self.name!r}: {risk}, stop {self.stop}, verdict {self.verdict}>"


def _as_data(value: Any) -> Any:
    """Like `dataclasses.asdict`, which is slow because it copies every number of a series."""
    if is_dataclass(value):
        return {field.name: _as_data(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple) and value and is_dataclass(value[0]):
        return tuple(map(_as_data, value))
    return deepcopy(value) if isinstance(value, dict) else value
