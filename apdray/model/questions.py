"""What is asked of a scenario, with the few facts that its KPIs need. It is small."""

from dataclasses import dataclass, replace

from apdray.model.analysis import Analysis
from apdray.model.kpi import KINDS, Kpi
from apdray.model.layout import tidy
from apdray.model.scenario import Scenario

USUAL = (
    Kpi("overload_probability"),
    Kpi("overload_hours"),
    Kpi("excess_energy"),
    Kpi("mean"),
    Kpi("quantile", level=0.99),
    Kpi("cvar", level=0.99),
    Kpi("worst_case"),
)


@dataclass(frozen=True)
class Questions:
    """The KPIs to show. `named` is false if they are the usual set.

    With `decide_only`, only the requirements count, and only until they are decided. A quantile
    or CVaR is precise once its interval is no wider than `tolerance_kw`. `positive` names the
    overload KPIs that the worst case shows to be above 0, by however little.
    """

    kpis: tuple[Kpi, ...]
    named: bool
    decide_only: bool
    analysis: Analysis
    slot_hours: float
    lowest_kw: float
    highest_kw: float
    mean_kw: float
    tolerance_kw: float
    positive: frozenset[str] = frozenset()

    @classmethod
    def of(cls, scenario: Scenario, command: str) -> "Questions":
        """The questions of the command `run` or `verify`. Users' functions are left out."""
        kpis = [
            replace(kpi, function=kpi.name) if kpi.kind == "custom" else kpi
            for kpi in scenario.kpis or USUAL
        ]
        export = Kpi("export_overload_probability")
        if scenario.export_limit_kw is not None and all(
            export.kind not in (kpi.kind, kpi.name) for kpi in kpis
        ):
            kpis.append(export)
        # A user's function may read any figure, so it needs the whole run.
        own = any(kpi.kind == "custom" and kpi._required for kpi in kpis)
        demand = scenario._demand
        return cls(
            kpis=tuple(kpis),
            named=bool(scenario.kpis),
            decide_only=command == "verify" and not own,
            analysis=scenario.analysis,
            slot_hours=scenario.profiles.slot_minutes / 60,
            lowest_kw=tidy(demand.lowest_kw.min()),
            highest_kw=tidy(demand.highest_kw.max()),
            mean_kw=tidy(demand.mean_kw.mean()),
            tolerance_kw=max(
                scenario.analysis.epsilon * scenario._gamma_kw, 4 * scenario._curve.step_kw
            ),
            positive=frozenset(kpi.name for kpi in kpis if _reachable(kpi, scenario)),
        )

    def asks(self, kind: str) -> bool:
        """Whether a KPI of this kind is to be shown."""
        return any(kpi.kind == kind for kpi in self.kpis)


def _reachable(kpi: Kpi, scenario: Scenario) -> bool:
    demand = scenario._demand
    if kpi.kind == "export_overload_probability":
        return bool(-demand.lowest_kw.min() > (scenario.export_limit_kw or 0) + demand.tie_kw)
    if "limit_at_most_kw" not in KINDS[kpi.kind]:
        return False
    over = demand.highest_kw > scenario.limit_kw + demand.tie_kw
    if kpi.limit_at_most_kw is not None:
        over &= scenario.limit_kw <= kpi.limit_at_most_kw
    return bool(over.any())
