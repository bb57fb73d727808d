"""Rank scenarios, such as the price policies of one substation, by a KPI."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from apdray.api import running
from apdray.api.entries import Entry
from apdray.api.loading import read_profiles
from apdray.api.reporting import write_report
from apdray.io.files import Location
from apdray.io.folders import write_comparison
from apdray.kpi.ranking import rank
from apdray.model.comparison import Comparison
from apdray.model.errors import InputError, RunError
from apdray.model.failure import Failure
from apdray.model.kpi import Kpi
from apdray.model.questions import USUAL, Questions
from apdray.model.result import Result
from apdray.model.scenario import Scenario

Source = Scenario | Location


def compare(
    scenarios: Source | Iterable[Source],
    *,
    profiles: Sequence[Location] | Mapping[str, Any] | None = None,
    kpi: str = "overload_probability",
    highest_first: bool = False,
    backend: str = "ray",
    workers: int | None = None,
    address: str | None = None,
    out: Location | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_samples: int | None = None,
    max_seconds: float | None = None,
    progress: running.Watcher | None = None,
) -> Comparison:
    """Run several scenarios on one pool, and rank them by the KPI named `kpi`, lowest first.

    Or give one scenario and `profiles`, one for each policy: a list of meter files, or a dict from
    names to files, arrays or `Profiles`. The scenarios share the smallest δ among them, so that
    the whole ranking holds with probability 1 − δ. The other arguments are those of `run`.
    """
    options = dict(locals())
    entries = entries_of(options.pop("scenarios"), options.pop("profiles"))
    comparison = execute(entries, **options)
    if out is not None:
        write_report(comparison, out)
    return comparison


def entries_of(scenarios: Any, profiles: Any, **overrides: Any) -> list[Entry]:
    """One entry for each scenario, or for each of the profiles. `overrides` are for `load`."""
    alone = isinstance(scenarios, str | os.PathLike) or not isinstance(scenarios, Iterable)
    sources = [scenarios] if alone else list(scenarios)
    if profiles is None:
        return [Entry.of(source, **overrides) for source in sources]
    if len(sources) != 1:
        raise InputError("profiles go with one scenario. Give one, or leave the profiles out.")
    if isinstance(profiles, Mapping):
        named = [(str(name), "", given) for name, given in profiles.items()]
    elif isinstance(profiles, list | tuple) and all(map(_is_path, profiles)):
        named = [(Entry.of(path).name, Entry.of(path).place, path) for path in profiles]
    else:
        raise InputError("profiles have no names. Give a list of files, or a dict by name.")
    return [
        Entry(name, partial(_with_profiles, sources[0], given, overrides), place)
        for name, place, given in named
    ]


def execute(entries: Sequence[Entry], kpi: str, highest_first: bool, **options: Any) -> Comparison:
    """The comparison of `entries`, stored without its report. Any failure ends it."""
    if len(entries) < 2:
        raise InputError(
            "there is nothing to compare. Give two or more scenarios, or one scenario and "
            "--profiles for each policy."
        )
    scenarios = [entry.load() for entry in entries]
    ranked_by = _common(scenarios, kpi)
    delta = min(scenario.analysis.delta for scenario in scenarios)
    shared = [
        entry._replace(load=partial(_prepared, scenario, ranked_by, delta / len(entries)))
        for entry, scenario in zip(entries, scenarios, strict=True)
    ]
    outcomes = running.execute(shared, "run", report=False, **options)
    for failure in outcomes:
        if isinstance(failure, Failure):
            if failure.interrupted:
                raise KeyboardInterrupt
            kind = InputError if failure.bad_input else RunError
            raise kind(f"{failure.name}: {failure.message}")
    results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
    for result in results:
        if all(value.name != kpi for value in result.kpis):  # its function failed
            raise InputError(f"{result.name} cannot be ranked. {result.notes[-1]}")
    comparison = rank(results, kpi, highest_first, delta)
    if options.get("out") is not None:
        write_comparison(comparison, options["out"])
    return comparison


def _is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def _with_profiles(source: Source, profiles: Any, overrides: dict[str, Any]) -> Scenario:
    if not isinstance(source, Scenario):
        return Entry.of(source, **overrides, profiles=profiles).load()
    return source.replace(profiles=read_profiles(profiles) if _is_path(profiles) else profiles)


def _common(scenarios: Sequence[Scenario], name: str) -> Kpi:
    """The KPI of this name. It may be a usual one, or one that only some scenarios define."""
    own = [kpi for scenario in scenarios for kpi in scenario.kpis]
    implied = [kpi for scenario in scenarios for kpi in Questions.of(scenario, "run").kpis]
    known = {kpi.name: _bare(kpi) for kpi in (*USUAL, *implied, *own)}
    if name not in known:
        raise InputError(f"no KPI is named {name!r}. Use one of: {', '.join(known)}.")
    if any(
        _bare(kpi) != known[name] for kpi in (*own, *implied) if kpi.name == name != kpi.function
    ):
        raise InputError(
            f"the scenarios mean different things by the KPI {name!r}. Define it alike in all."
        )
    return known[name]


def _bare(kpi: Kpi) -> Kpi:
    return replace(kpi, at_most=None, at_least=None)


def _prepared(scenario: Scenario, kpi: Kpi, delta: float) -> Scenario:
    if any(own.name == kpi.name for own in scenario.kpis or USUAL):
        return scenario.replace(delta=delta)
    return scenario.replace(delta=delta, kpis=(*(scenario.kpis or USUAL), kpi))
