"""From a method's findings to the result."""

import hashlib
import json
from dataclasses import replace

import numpy as np

from apdray._version import __version__
from apdray.kpi import curves, custom, exposure, measures, verdicts
from apdray.model.findings import Curve, Findings
from apdray.model.kpi import KINDS, Kpi
from apdray.model.questions import Questions
from apdray.model.result import Estimate, Exceedance, Inputs, KpiValue, Result
from apdray.model.scenario import Scenario

_CURVE_POINTS = 512
_INPUTS = ("profiles", "timezone", "limit_kw", "export_limit_kw", "deviation")


def assemble(
    scenario: Scenario,
    findings: Findings,
    command: str = "run",
    stop: str = "done",
    samples: int = 0,
) -> Result:
    """The result without the user's own KPIs, which `with_custom_kpis` adds."""
    questions = Questions.of(scenario, command)
    values = tuple(
        _value(
            kpi, measures.measure(kpi, questions, findings.rounds, findings.curve), questions, stop
        )
        for kpi in questions.kpis
        if kpi.kind != "custom"
    )
    pending = ["undecided" for kpi in questions.kpis if kpi.kind == "custom" and kpi._required]
    share, curve = exposure.shares(findings), findings.curve
    if scenario.analysis.rule != "paper":  # whose power slots do not hold all at once
        curve = curves.capped(curve, findings.rounds)
    return Result(
        version=__version__,
        name=scenario.name,
        command=command,
        stop=stop,
        verdict=verdicts.overall([*(value.verdict for value in values), *pending]),
        samples=samples,
        overload=measures.summed(Kpi("overload_probability"), questions, findings.rounds),
        any_overload=findings.any_overload,
        lowest_kw=questions.lowest_kw,
        highest_kw=questions.highest_kw,
        kpis=values,
        rounds=findings.rounds,
        risky_slots=exposure.risky_slots(scenario, findings),
        risky_users=exposure.risky_users(scenario, share),
        notes=(*scenario.profiles.notes, *findings.notes, *_warnings(scenario, values)),
        settings=scenario.analysis,
        inputs=_inputs(scenario),
        exceedance=_thinned(curve),
        timeline=exposure.timeline(scenario, findings),
    )


def with_custom_kpis(scenario: Scenario, result: Result) -> Result:
    """`result` with the values of the user's own functions, and the verdict on all KPIs."""
    questions = Questions.of(scenario, result.command)
    own = {
        kpi.name: _value(kpi, custom.evaluate(kpi, result), questions, result.stop)
        for kpi in scenario.kpis
        if kpi.kind == "custom"
    }
    values = tuple(own.get(kpi.name) or result.kpi(kpi.name) for kpi in questions.kpis)
    return replace(result, kpis=values, verdict=verdicts.overall(v.verdict for v in values))


def _value(kpi: Kpi, value: Estimate, questions: Questions, stop: str) -> KpiValue:
    verdict = verdicts.verdict(kpi, value, questions)
    given = {name: getattr(kpi, name) for name in KINDS[kpi.kind] if kpi.kind != "custom"}
    return KpiValue(
        **vars(value),
        name=kpi.name,
        kind=kpi.kind,
        unit=measures.unit(kpi),
        parameters={
            name: list(entry) if isinstance(entry, tuple) else entry
            for name, entry in given.items()
            if entry is not None
        },
        at_most=kpi.at_most,
        at_least=kpi.at_least,
        verdict=verdict,
        advice=verdicts.advice(kpi, value, questions, stop) if verdict == "undecided" else None,
    )


def _warnings(scenario: Scenario, values: tuple[KpiValue, ...]) -> list[str]:
    hours = len(scenario.limit_kw) * scenario.profiles.slot_minutes / 60
    asked = []
    for kpi in scenario.kpis:
        if kpi.level is not None and kpi._required:
            asked.append(min(kpi.level, 1 - kpi.level))
        elif kpi.kind == "worst_case" and kpi._required:
            asked.append(0.0)  # a fitted model's worst case is only where its tails are cut
        elif kpi.at_most is not None and measures.SUMMED.get(kpi.kind, "").endswith("overload"):
            asked.append(kpi.at_most / (hours if kpi.kind == "overload_hours" else 1))
    notes = list(scenario._behaviour._warnings(scenario.profiles, min(asked, default=None)))
    export = [value for value in values if value.kind == "export_overload_probability"]
    if any(value.verdict for value in values) and any(
        value.high > 0 and not any(other.verdict for other in export) for value in export
    ):
        notes.append(
            "The verdict leaves out reverse flow, which can exceed the export limit. "
            "To include it, add a requirement of kind export_overload_probability."
        )
    return notes


def _inputs(scenario: Scenario) -> Inputs:
    profiles, fingerprint = scenario.profiles, scenario._fingerprint()
    return Inputs(
        hash=hashlib.sha256(json.dumps([fingerprint[key] for key in _INPUTS]).encode()).hexdigest(),
        users=len(profiles.users),
        time_slots=len(profiles.kw),
        slot_minutes=profiles.slot_minutes,
        start=None if profiles.times is None else str(profiles.times[0]),
        timezone=profiles.timezone,
        filled=profiles.filled,
        export_limit_kw=scenario.export_limit_kw,
        deviation=scenario._behaviour._assumption(profiles),
    )


def _thinned(curve: Curve) -> Exceedance:
    stride = -(-len(curve.kw) // _CURVE_POINTS)
    kept = np.union1d(np.arange(0, len(curve.kw), stride), [len(curve.kw) - 1])
    low = curve.low[kept].tolist()
    guesses = [None] * len(kept) if curve.estimate is None else curve.estimate[kept].tolist()
    return Exceedance(
        kw=tuple(curve.kw[kept].tolist()),
        estimate=tuple(
            guess if least > 0 else None for guess, least in zip(guesses, low, strict=True)
        ),
        low=tuple(low),
        high=tuple(curve.high[kept].tolist()),
    )
