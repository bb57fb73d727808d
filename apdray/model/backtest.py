"""How a deviation model fared against what happened. Field names are those of the JSON."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from apdray.model.checks import Floats
from apdray.model.profiles import Times
from apdray.model.result import Assumption

FORMAT = 1


class Trace(NamedTuple):
    """Demand in each time slot beside the model's 1% and 99% levels; NaN in a gap."""

    local_times: Times | None
    actual_kw: Floats
    low_kw: Floats
    high_kw: Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns.

    `above["0.99"]` is the share of time slots in which demand was above the model's 99% level,
    and `below["0.01"]` the share in which it was below the 1% level. `intervals` bounds each of
    the four shares in the long run; together they have about 95% confidence. `curve` gives, for
    more levels, the share of time slots below the level or, from 0.5 up, not above it.
    `verdict` is `too_narrow`, `too_wide`, `consistent` or `inconclusive`. `crps_kw` is the mean
    continuous ranked probability score, lower for a better model; the forecast with no
    deviations would score `forecast_error_kw`.
    """

    format: int = FORMAT
    version: str
    verdict: str
    summary: str
    above: dict[str, float]
    below: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    curve: dict[str, float]
    crps_kw: float
    forecast_error_kw: float
    users: int
    time_slots: int
    independent_slots: int
    slot_minutes: float
    start: str | None
    end: str | None
    timezone: str | None
    deviation: Assumption
    seed: int
    notes: tuple[str, ...]
    _trace: Trace

    def to_dict(self) -> dict[str, Any]:
        """The content of backtest.json."""
        return {key: value for key, value in asdict(self).items() if not key.startswith("_")}

    def __repr__(self) -> str:
        shares = f"{self.above['0.99']:.1%} above the 99% level, {self.below['0.01']:.1%} below 1%"
        return f"<Backtest {self.verdict}: {shares}>"
