"""The user's own KPIs."""

import math
from dataclasses import replace
from numbers import Real

from apdray.model.errors import InputError
from apdray.model.kpi import Kpi
from apdray.model.result import Estimate, Result


def evaluate(kpi: Kpi, result: Result) -> Estimate:
    """Call the KPI's function. It returns an `Estimate`, (low, high), or a bare number."""
    try:
        value = kpi.function(result)  # type: ignore[operator, misc]
    except Exception as error:
        raise InputError(f"KPI {kpi.name!r} failed with {error!r}. Mend its function.") from error
    if isinstance(value, Estimate) and _ordered(value.low, value.high):
        middle = None if value.estimate is None else float(value.estimate)
        return Estimate(middle, float(value.low), float(value.high), value.state, "plugin")
    if isinstance(value, tuple | list) and len(value) == 2 and _ordered(*value):
        low, high = map(float, value)
        return Estimate((low + high) / 2, low, high)
    if _ordered(value, value):
        return replace(Estimate(*[float(value)] * 3), state="unchecked")  # type: ignore[arg-type]
    raise InputError(
        f"KPI {kpi.name!r} returned {value!r}. Return finite numbers: (low, high), an Estimate, "
        "or a single number."
    )


def _ordered(low: object, high: object) -> bool:
    if not (isinstance(low, Real) and isinstance(high, Real)):
        return False
    return math.isfinite(low) and math.isfinite(high) and low <= high
