"""Groups of options that several commands take. An option that is not given is None."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


def _option(panel: str, flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_SCENARIO, _METERS, _ANALYSIS = "Scenario", "Meter file", "Analysis"
_POOL, _FILES = "Workers and budget", "Files"

Scenarios = Annotated[
    list[str],
    typer.Argument(metavar="SCENARIO", help="Scenario files, or meter files and --limit."),
]
Plots = Annotated[
    str | None, _option(_FILES, "--plots", "FORMAT", "Also save each plot, as png or svg.")
]


@dataclass(frozen=True)
class ScenarioOptions:
    """What makes a scenario of a meter file, or replaces part of a scenario file."""

    limit_kw: Annotated[
        float | None, _option(_SCENARIO, "--limit", "KW", "The substation's limit.")
    ] = None
    export_limit_kw: Annotated[
        float | None, _option(_SCENARIO, "--export-limit", "KW", "The largest reverse flow.")
    ] = None
    model: Annotated[
        str | None, _option(_SCENARIO, "--model", "FILE", "A deviation model from `apdray fit`.")
    ] = None


@dataclass(frozen=True)
class QuestionOptions:
    """What is asked besides the scenario's own KPIs."""

    risk: Annotated[
        float | None,
        _option(_SCENARIO, "--risk", "P", "The overload probability to allow, as in 1e-3."),
    ] = None
    plugins: Annotated[
        list[str] | None,
        _option(_SCENARIO, "--plugin", "FILE", "Run this Python file for KPIs of your own."),
    ] = None


@dataclass(frozen=True)
class ProfileOptions:
    """The keys of the `[profiles]` table."""

    unit: Annotated[
        str | None, _option(_METERS, "--unit", "UNIT", "Of the readings: kW, W, kWh, Wh and so on.")
    ] = None
    timezone: Annotated[
        str | None, _option(_METERS, "--timezone", "ZONE", "Of the times, such as Europe/Zurich.")
    ] = None
    stamp: Annotated[
        str | None, _option(_METERS, "--stamp", "WHICH", "A time marks its slot's start or end.")
    ] = None
    missing: Annotated[
        str | None, _option(_METERS, "--missing", "HOW", "For gaps: error, zero or interpolate.")
    ] = None
    start: Annotated[
        str | None, _option(_METERS, "--from", "TIME", "Leave out readings before this time.")
    ] = None
    end: Annotated[
        str | None, _option(_METERS, "--to", "TIME", "End before this time, or after this day.")
    ] = None
    time_column: Annotated[
        str | None, _option(_METERS, "--time-column", "NAME", "The column of times.")
    ] = None
    user_column: Annotated[
        str | None, _option(_METERS, "--user-column", "NAME", "The column of meter names.")
    ] = None
    value_column: Annotated[
        str | None,
        _option(_METERS, "--value-column", "NAME", "Columns of readings; -NAME is export."),
    ] = None
    date_order: Annotated[
        str | None, _option(_METERS, "--date-order", "ORDER", "dmy, mdy or ymd.")
    ] = None
    decimal: Annotated[str | None, _option(_METERS, "--decimal", "MARK", "point or comma.")] = None
    sheet: Annotated[str | None, _option(_METERS, "--sheet", "NAME", "Of a workbook.")] = None
    cumulative: Annotated[
        bool | None,
        _option(_METERS, "--cumulative/--no-cumulative", None, "Values are register readings."),
    ] = None


@dataclass(frozen=True)
class AnalysisOptions:
    """The keys of the `[analysis]` table."""

    epsilon: Annotated[
        float | None, _option(_ANALYSIS, "--epsilon", "X", "Relative error. Default: 0.05.")
    ] = None
    delta: Annotated[
        float | None,
        _option(_ANALYSIS, "--delta", "P", "Chance that an interval is wrong. Default: 0.05."),
    ] = None
    gamma_kw: Annotated[
        float | None,
        _option(_ANALYSIS, "--gamma-kw", "KW", "Width of a power slot. Default: 5% of the limit."),
    ] = None
    floor: Annotated[
        float | None,
        _option(_ANALYSIS, "--floor", "P", "Rarer events only get a bound. Default: 1e-4."),
    ] = None
    seed: Annotated[
        int | None, _option(_ANALYSIS, "--seed", "N", "One seed gives one result. Default: 0.")
    ] = None
    rule: Annotated[
        str | None, _option(_ANALYSIS, "--rule", "RULE", "To stop by: anytime (default) or paper.")
    ] = None
    method: Annotated[
        str | None, _option(_ANALYSIS, "--method", "METHOD", "sample (default) or exact.")
    ] = None
    by: Annotated[
        str | None, _option(_ANALYSIS, "--by", "PERIOD", "Split by month, week or day.")
    ] = None
    importance: Annotated[
        bool | None,
        _option(
            _ANALYSIS, "--importance/--no-importance", None, "Aim at rare events. Default: on."
        ),
    ] = None


@dataclass(frozen=True)
class PoolOptions:
    """Where the work is done, and how much of it."""

    backend: Annotated[
        str | None, _option(_POOL, "--backend", "NAME", "ray (default), or inline for threads.")
    ] = None
    workers: Annotated[
        int | None, _option(_POOL, "--workers", "N", "The most workers. Default: one per core.")
    ] = None
    address: Annotated[
        str | None, _option(_POOL, "--address", "HOST:PORT", "An existing Ray cluster, or auto.")
    ] = None
    max_samples: Annotated[
        float | None, _option(_POOL, "--max-samples", "N", "Stop after so many samples, as in 1e9.")
    ] = None
    max_seconds: Annotated[
        float | None, _option(_POOL, "--max-seconds", "S", "Stop after this much time.")
    ] = None


@dataclass(frozen=True)
class StoreOptions:
    """Where results are kept."""

    out: Annotated[
        str | None, _option(_FILES, "--out", "DIR", "Write the result and report.html here.")
    ] = None
    resume: Annotated[
        bool, _option(_FILES, "--resume", None, "Go on from the checkpoint in --out.")
    ] = False
    overwrite: Annotated[
        bool, _option(_FILES, "--overwrite", None, "Replace an earlier result in --out.")
    ] = False
