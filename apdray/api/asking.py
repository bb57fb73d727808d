"""Questions that the command line adds to a scenario: a risk to allow, and plugins' KPIs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from apdray.api.entries import Entry
from apdray.model.errors import InputError
from apdray.model.kpi import Kpi
from apdray.model.questions import USUAL
from apdray.model.scenario import Scenario

Functions = Mapping[str, Callable[[Any], Any]]

_EXPORT = "export_overload_probability"


def ask(entry: Entry, command: str, risk: float | None, functions: Functions) -> Entry:
    """`entry` with these questions.

    `risk` bounds the overload probability, in place of the scenario's own bound, and that of too
    much reverse flow unless the scenario does. If the scenario names none of the `functions`, each
    of them becomes a KPI.
    """
    if risk is not None and not 0 <= risk <= 1:
        raise InputError(f"--risk is {risk:g}. Give a probability, such as 0.001 for 0.1%.")
    return entry._replace(load=lambda: _asked(entry.load(), command, risk, functions))


def _asked(scenario: Scenario, command: str, risk: float | None, functions: Functions) -> Scenario:
    usual = () if command == "verify" else USUAL
    kpis = before = list(scenario.kpis or usual)
    if risk is not None:
        kpis = _with_risk(kpis, "overload_probability", risk)
        bounded = any(kpi.kind == _EXPORT and kpi.at_most is not None for kpi in kpis)
        if scenario.export_limit_kw is not None and not bounded:
            kpis = _with_risk(kpis, _EXPORT, risk)
    if all(kpi.kind != "custom" for kpi in kpis):
        kpis = kpis + [Kpi("custom", name=name, function=own) for name, own in functions.items()]
    if command == "verify" and not any(kpi._required for kpi in kpis):
        raise InputError(
            f"{scenario.name} has no requirement to verify. Give --risk P for the overload "
            "probability allowed, or a [[kpi]] with at_most or at_least in a scenario file."
        )
    return scenario if kpis == before else scenario.replace(kpis=kpis)


def _with_risk(kpis: list[Kpi], kind: str, risk: float) -> list[Kpi]:
    for index, kpi in enumerate(kpis):
        if kpi.kind == kind and kpi.limit_at_most_kw is None:
            return [*kpis[:index], replace(kpi, at_most=risk), *kpis[index + 1 :]]
    added = Kpi(kind, at_most=risk)
    return [*kpis, added] if kind == _EXPORT else [added, *kpis]
