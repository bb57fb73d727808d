"""The tables of one result, as plain text that the terminal and the report each lay out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from apdray.model.result import Estimate, KpiValue, Result, Round
from apdray.report import clock, pooling, sentences
from apdray.report.text import counted, interval, number, one_line, percent, point, with_unit

_MEANINGS = {
    "overload_probability": "Chance of overload in a time slot picked at random",
    "overload_hours": "Expected time above the limit",
    "excess_energy": "Expected energy above the limit",
    "export_overload_probability": "Chance that reverse flow exceeds the export limit",
    "mean": "Mean demand",
    "quantile": "Demand stays at or below this {level}% of the time",
    "cvar": "Mean demand in the highest {tail}% of the time",
    "worst_case": "Highest demand that the deviation model allows",
    "distance": "Distance to the target distribution",
    "custom": "From your own function",
}


class Table(NamedTuple):
    """`numeric` holds the positions of the columns that are set to the right."""

    title: str
    columns: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    numeric: tuple[int, ...]
    caption: str = ""


def cells(figure: Estimate, unit: str = "1") -> tuple[str, str, str]:
    """Value, interval and estimator."""
    value = with_unit(point(figure), unit)
    if figure.estimate is None and figure.state == "below_floor":
        value = f"⊥ {value}"
    elif figure.estimate is None and 0 != figure.low != figure.high:
        value = "no estimate"
    return value, interval(figure), sentences.estimator(figure, brief=True)


def meaning(kpi: KpiValue) -> str:
    """What a KPI measures."""
    level, limit = kpi.parameters.get("level", 0), kpi.parameters.get("limit_at_most_kw")
    words = _MEANINGS[kpi.kind].format(
        level=number(100 * level, 10), tail=number(100 - 100 * level)
    )
    return words if limit is None else f"{words}, while the limit is {number(limit)} kW or less"


def kpis(result: Result) -> Table:
    """Every KPI."""
    rows = [(one_line(kpi.name), *cells(kpi, kpi.unit)) for kpi in result.kpis]
    return Table("Key figures", ("KPI", "Value", "Interval", "Estimator"), rows, (1,))


def breakdown(result: Result, most: int) -> list[Table]:
    """The overload probability of each period and under each limit, where there are several."""
    limits: dict[str, list[Round]] = {}
    for round_ in sorted(result.rounds, key=lambda round_: round_.limit_kw):
        limits.setdefault(f"{number(round_.limit_kw, 12)} kW", []).append(round_)
    tables = []
    for noun, groups in (("period", pooling.periods(result)), ("limit", limits)):
        risks = {name: pooling.overload(result, rounds) for name, rounds in groups.items()}
        rows = [
            (name, f"{sum(round_.time_slots for round_ in groups[name]):,}", *cells(risks[name]))
            for name in riskiest(risks, most)
        ]
        columns = (noun.title(), "Time slots", "Probability", "Interval", "Estimator")
        caption = f"The {most} riskiest of {counted(len(groups), noun)}; result.json has all."
        if len(groups) > 1:
            title = f"Overload by {noun}"
            tables.append(Table(title, columns, rows, (1, 2), caption * (len(groups) > most)))
    return tables


def riskiest(risks: dict[str, Estimate], most: int) -> list[str]:
    """The names of the `most` largest risks, in the order given."""
    kept = set(sorted(risks, key=lambda name: pooling.riskiness(risks[name]), reverse=True)[:most])
    return [name for name in risks if name in kept]


def risky_slots(result: Result, most: int) -> Table:
    """The time slots that carry the overload probability."""
    low, high = result.timeline.risk_low, result.timeline.risk_high
    columns: tuple[str, ...] = ("Time slot", "Expected kW", "Limit kW", "Share of risk")
    rows: list[tuple[str, ...]] = []
    for slot in result.risky_slots[:most]:
        row = (
            clock.moment(slot),
            _kw(slot.expected_kw),
            number(slot.limit_kw),
            percent(slot.share),
        )
        if low is None or high is None:
            rows.append(row)
        else:
            own = Estimate(None, low[slot.index], high[slot.index])
            rows.append((*row, point(own) if own.low == own.high else interval(own)))
    if high is not None:
        columns += ("Its probability",)
    return Table("When the risk arises", columns, rows, (1, 2, 3, 4), _concentration(result))


def risky_users(result: Result, most: int) -> Table:
    """The users who draw most in the risky time slots."""
    rows = [
        (one_line(user.name), _kw(user.expected_kw), percent(user.share))
        for user in result.risky_users[:most]
    ]
    return Table("Who draws most then", ("User", "Expected kW", "Share of load"), rows, (1, 2))


def carriers(shares: Sequence[float]) -> np.ndarray:
    """The fewest time slots that carry 90% of the overload probability."""
    order = np.argsort(np.negative(shares), kind="stable")
    share = np.asarray(shares)[order]
    return order[(np.cumsum(share) - share < 0.9 - 1e-9) & (share > 0)]


def _concentration(result: Result) -> str:
    if result.timeline.risk_high is None and (result.command != "run" or result.stop != "done"):
        return "From few samples, so rough, and time slots may be missing. A whole run does better."
    count = len(carriers(result.timeline.risk_share))
    basis = "from sampling, without" if result.timeline.risk_high is None else "without"
    return (
        f"{count:,} of {counted(result.inputs.time_slots, 'time slot')} "
        f"{'carries' if count == 1 else 'carry'} 90% of the risk or more. "
        f"Shares are estimates {basis} an interval."
    )


def _kw(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 1 else number(value, 2)
