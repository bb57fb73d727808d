"""How a scenario is cut into rounds, and the power axis into slots."""

import math
from dataclasses import dataclass

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles

_MOST_SLOTS = 10_000  # on the power axis
_MOST_FIGURES = 1_000_000  # power slots over all rounds
_MOST_CURVE_STEPS = 8192


@dataclass(frozen=True)
class Grid:
    """`count` half-open slots. Slot i starts at `origin_kw` + (`first` + i) · `step_kw`."""

    origin_kw: float
    step_kw: float
    first: int
    count: int

    @classmethod
    def covering(
        cls, lowest_kw: float, highest_kw: float, step_kw: float, tie_kw: float, origin_kw: float
    ) -> "Grid":
        """The slots from the one that holds `lowest_kw` to the one that holds `highest_kw`."""
        first = math.floor((lowest_kw + tie_kw - origin_kw) / step_kw)
        last = math.floor((highest_kw + tie_kw - origin_kw) / step_kw)
        return cls(origin_kw, step_kw, first, last - first + 1)

    def edges_kw(self) -> Floats:
        """All `count` + 1 edges."""
        edges = self.origin_kw + (self.first + np.arange(self.count + 1)) * self.step_kw
        return edges.round(14 - math.ceil(math.log10(np.abs(edges).max())))  # 0.3, not 3 × 0.1


@dataclass(frozen=True, eq=False)
class RoundPlan:
    """The time slots `rows` of one period and limit, and the power slots that they can reach."""

    period: str
    limit_kw: float
    rows: Ints
    lowest_kw: float
    highest_kw: float
    grid: Grid


def tidy(kw: float) -> float:
    """A power without the noise of binary arithmetic: 0.3 for 3 × 0.1."""
    return float(f"{kw:.14g}") + 0.0


def plan_rounds(
    demand: Demand, periods: list[str], limit_kw: Floats, gamma_kw: float, from_lowest: bool
) -> tuple[RoundPlan, ...]:
    """One round for each period and distinct limit, in order of time and then of limit."""
    lowest, highest = float(demand.lowest_kw.min()), float(demand.highest_kw.max())
    least_gamma = max((highest - lowest) / _MOST_SLOTS, 1e3 * demand.tie_kw)
    if gamma_kw < least_gamma:
        raise InputError(
            f"gamma_kw is {gamma_kw:g}, which cuts the demand from {lowest:g} to {highest:g} kW "
            f"too finely: {_MOST_SLOTS:,} power slots are the most. Set gamma_kw to "
            f"{1.1 * least_gamma:.2g} or more, and check that limit and profiles are both in kW."
        )
    members: dict[str, dict[float, list[int]]] = {}
    for row, (period, limit) in enumerate(zip(periods, limit_kw.tolist(), strict=True)):
        members.setdefault(period, {}).setdefault(limit, []).append(row)
    rounds = []
    origin = tidy(lowest) if from_lowest else 0.0
    for period, by_limit in members.items():
        for limit, rows in sorted(by_limit.items()):
            low, high = float(demand.lowest_kw[rows].min()), float(demand.highest_kw[rows].max())
            grid = Grid.covering(low, high, gamma_kw, demand.tie_kw, origin)
            rounds.append(RoundPlan(period, limit, np.array(rows, dtype=np.int64), low, high, grid))
    if (figures := sum(plan.grid.count for plan in rounds)) > _MOST_FIGURES:
        raise InputError(
            f"{len(rounds):,} rounds have {figures:,} power slots in all; {_MOST_FIGURES:,} are "
            "the most. Raise gamma_kw, or round the limits down to fewer distinct values."
        )
    return tuple(rounds)


def curve_grid(demand: Demand, resolution_kw: float) -> Grid:
    """The fine grid of the exceedance curve. Its step is 1, 2 or 5 times a power of ten."""
    lowest, highest = float(demand.lowest_kw.min()), float(demand.highest_kw.max())
    least = max(resolution_kw, (highest - lowest) / _MOST_CURVE_STEPS, 1e3 * demand.tie_kw)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(decade * digit for digit in (1, 2, 5, 10) if decade * digit >= least * (1 - 1e-9))
    return Grid.covering(lowest, highest, step, demand.tie_kw, 0.0)


def period_names(profiles: Profiles, by: str | None) -> list[str]:
    """The period of each time slot, by the local calendar. Weeks are ISO weeks."""
    if by is None:
        return ["all"] * len(profiles.kw)
    if (times := profiles.local_times()) is None:
        raise InputError(f"by is {by!r}, but the profiles have no times. Add times, or remove by.")
    days, day_of = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    pattern = {"month": "%Y-%m", "week": "%G-W%V", "day": "%Y-%m-%d"}[by]
    names = [day.strftime(pattern) for day in days.tolist()]
    return [names[index] for index in day_of]
