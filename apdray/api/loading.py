"""Profiles and scenarios from files."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from datetime import date
from typing import Any

from apdray.io import meters
from apdray.io.blame import blame
from apdray.io.files import Location
from apdray.io.meters.options import KEYS
from apdray.io.meters.readings import MISSING, complete
from apdray.io.scenario_file import ScenarioFile, bind, read_scenario_file
from apdray.io.scenario_name import scenario_name
from apdray.model import checks
from apdray.model.analysis import Analysis
from apdray.model.errors import InputError
from apdray.model.kpi import Kpi
from apdray.model.profiles import Profiles, is_table
from apdray.model.scenario import Scenario

_READING = (*KEYS, "missing")
_ANALYSIS = tuple(field.name for field in fields(Analysis))
_OVERRIDES = (*_READING, *_ANALYSIS, "export_limit_kw", "kpis", "model")


def read_profiles(
    source: Any,
    *,
    unit: str | None = None,
    timezone: str | None = None,
    stamp: str | None = None,
    missing: str | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    time_column: str | None = None,
    user_column: str | None = None,
    value_column: str | Sequence[str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    cumulative: bool | None = None,
) -> Profiles:
    """Read meter data: a file, a folder, a glob, or a pandas, Polars or Arrow table.

    The layout is detected. Where the data is ambiguous, the `InputError` names the option that
    settles it; each is a key of a scenario file's `[profiles]` table. `missing` is "error",
    "zero" or "interpolate". `start` and `end` pick the period, in local time.
    """
    options = {key: value for key, value in locals().items() if key in KEYS}
    checks.choice("missing", missing or "error", MISSING)
    return complete(meters.read_readings(source, **options), missing)


def load(
    source: Any,
    *,
    profiles: Any = None,
    limit_kw: Any = None,
    functions: Mapping[str, Callable[..., Any]] | None = None,
    **overrides: Any,
) -> Scenario:
    """The scenario of a .toml file, or of meter data (a file or a table) and `limit_kw`.

    `profiles` and `limit_kw` replace those of the file. A table or a file of times and limits as
    `limit_kw` is aligned by time. `functions` holds, by name, the functions of custom KPIs.
    `overrides` are keys of `[profiles]` and `[analysis]`, `export_limit_kw`, `kpis`, and `model`:
    the path of a fitted model. The scenario is named after the file.
    """
    for key in overrides:
        checks.choice("an option", key, _OVERRIDES)
    given = {key: value for key, value in overrides.items() if value is not None}
    place = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if place.partition("?")[0].lower().endswith(".toml"):
        file = read_scenario_file(source)
    else:
        file = ScenarioFile({"path": source}, {}, {}, {}, ())
    reading = file.profiles | {key: given[key] for key in _READING if key in given}
    path = reading.pop("path", None)
    if path is source and profiles is None:  # its errors name the file themselves
        profiles = source if isinstance(source, Profiles) else read_profiles(source, **reading)
    with blame(place):
        if profiles is None and path is None:
            raise InputError('[profiles] has no path. Add one, such as path = "homes.csv".')
        if limit_kw is None and not file.substation.keys() & {"limit_kw", "limit_path"}:
            raise InputError(
                "there is no limit. Give --limit, or limit_kw under [substation] in a scenario "
                "file, whose name ends in .toml."
            )
        kpis = [
            bind(kpi, functions or {}) if isinstance(kpi, Kpi) else kpi
            for kpi in given.get("kpis", file.kpis)
        ]
    with blame(place):
        if not isinstance(profiles, Profiles):
            profiles = read_profiles(path if profiles is None else profiles, **reading)
        if limit_kw is None:
            limit_kw = file.substation.get("limit_kw", file.substation.get("limit_path"))
        if isinstance(limit_kw, str | os.PathLike) or is_table(limit_kw):
            limit_kw = meters.read_limits(limit_kw, profiles, reading)
        return Scenario(
            profiles,
            limit_kw,
            export_limit_kw=given.get("export_limit_kw", file.substation.get("export_limit_kw")),
            kpis=kpis,
            name=scenario_name(place),
            **_deviation(given.get("model"), file),
            **file.analysis | {key: given[key] for key in _ANALYSIS if key in given},
        )


def _deviation(model: Location | None, file: ScenarioFile) -> dict[str, Any]:
    if (path := model or file.deviation.get("path")) is None:
        return file.deviation
    from apdray.io.models import read_model

    return {"deviation": read_model(path)}
