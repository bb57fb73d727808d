"""From meter readings to a forecast, a fitted model, and a test of that model."""

import json
import os
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from apdray.api.history import read_record, read_table, rows_between, spare
from apdray.calibration.baseline import DAYS, baseline
from apdray.calibration.fitting import fit_record
from apdray.calibration.screening import describe_spikes, spike_limits, without_spikes
from apdray.io import files
from apdray.io.files import Location
from apdray.io.meters import write_table
from apdray.io.models import read_model, write_model
from apdray.model import checks
from apdray.model.backtest import Backtest
from apdray.model.behaviour import Behaviour, Stated
from apdray.model.deviations import FIVE_POINTS
from apdray.model.errors import InputError
from apdray.model.fitted import FittedModel
from apdray.model.fitted_range import some
from apdray.model.profiles import Profiles


def forecast(
    history: Any,
    *,
    out: Location | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    **reading: Any,
) -> Profiles:
    """The mean at the same time of day over the previous seven days, for each user.

    It runs from the second week of `history` to the end of the day after it, and each value
    rests on earlier days alone. `start` and `end` cut the forecast, not the history. `history` is
    a `Profiles`, an array in kW with NaN for a gap, or what `read_profiles` takes, with `reading`
    as its options. `out` is a .csv, .csv.gz or .parquet file to write.
    """
    spare(out, history)
    table = read_table("history", history, reading)
    kw, times, first = baseline(table.kw, table.times, table.slot_minutes, table.timezone)
    notes = list(table.notes)
    if first > len(table.kw):
        first, days = len(table.kw), len(table.kw) * table.slot_minutes / 1440
        if days < 1:
            raise InputError("the history is shorter than a day. Give a day or more, best a week.")
        notes.append(f"The forecast rests on only {days:.3g} of the usual seven days.")
    kw, times = kw[first:], None if times is None else times[first:]
    rows = rows_between(times, table.timezone, start, end, "the forecast")
    kw, times = kw[rows], None if times is None else times[rows]
    if unknown := int(np.isnan(kw).sum()):
        notes.append(f"{unknown:,} values are 0 because the user had no earlier reading.")
    read = np.isfinite(table.kw)
    lately = read[-round(DAYS * 1440 / table.slot_minutes) :].any(axis=0)
    if silent := [table.users[column] for column in np.flatnonzero(read.any(axis=0) & ~lately)]:
        notes.append(
            f"No reading in the last {DAYS} days from {some(silent)}. The last forecast of each "
            "stays, however old. Check these meters, and remove users who have left."
        )
    if spikes := describe_spikes(table.users, table.kw, spike_limits(table.kw)):
        notes.append(f"These look like faults, and stay in the forecast for a week: {spikes}.")
    profiles = Profiles(
        np.nan_to_num(kw).round(6),
        users=table.users,
        times=times,
        slot_minutes=table.slot_minutes,
        timezone=table.timezone,
        filled=unknown,
        notes=tuple(notes),
    )
    if out is not None:
        write_table(profiles, out)
    return profiles


def fit(
    actual: Any,
    *,
    expected: Any = None,
    independent: bool = False,
    keep_spikes: bool = False,
    out: Location | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    **reading: Any,
) -> FittedModel:
    """Learn how `actual` deviates from `expected`: a law for each user, and a shared factor.

    Both are given as for `forecast`, whose method stands in for a missing `expected`. `start` and
    `end` pick the period, in local time; a bare date as `end` includes that day. `independent`
    leaves the shared factor out, and `keep_spikes` trusts readings that look like faults. `out` is
    a JSON file to write, which `load(model=…)`, `[deviation] path` and `backtest` read.
    """
    spare(out, actual, expected)
    record = read_record(actual, expected, start, end, reading)
    if expected is not None and (record.expected_kw == record.actual_kw)[record.present].all():
        raise InputError(
            "the forecast equals the readings throughout, so no user would ever deviate. Give a "
            "forecast that was made beforehand as --expected, or none for the baseline."
        )
    model = fit_record(record if keep_spikes else without_spikes(record), independent)
    if out is not None:
        write_model(model, out)
    return model


def backtest(
    actual: Any,
    *,
    expected: Any = None,
    model: Any = None,
    groups: Mapping[str, Any] | None = None,
    shared: Any = None,
    seed: int = 0,
    keep_spikes: bool = False,
    out: Location | None = None,
    start: str | date | None = None,
    end: str | date | None = None,
    **reading: Any,
) -> Backtest:
    """Count how often the aggregate of `actual` fell outside the levels of `model`.

    `model` is what `fit` returned or wrote. Or it is a deviation, with `groups` and `shared` as
    in a `Scenario`: by default the five points. `out` is a folder for backtest.json and
    calibration.png. The other arguments are those of `fit`.
    """
    from apdray.calibration.backtesting import backtest_record  # Numba, which a fit can do without

    seed = checks.whole("seed", seed, 0)
    if out is not None:
        files.refuse_file(out)
    if isinstance(model, str | os.PathLike):
        model = read_model(model)
    if isinstance(model, Behaviour) and (groups or shared is not None):
        raise InputError("a fitted model has its own groups and shared factor. Remove these.")
    record = read_record(actual, expected, start, end, reading)
    if not isinstance(model, Behaviour):
        model = Stated.of(
            record.users, FIVE_POINTS if model is None else model, groups or {}, shared
        )
    outcome = backtest_record(record if keep_spikes else without_spikes(record), model, seed)
    if out is not None:
        from apdray.report.calibration_plot import calibration_png

        files.write_atomic(files.join(out, "calibration.png"), calibration_png(outcome))
        text = json.dumps(outcome.to_dict(), indent=2, allow_nan=False) + "\n"
        files.write_atomic(files.join(out, "backtest.json"), text.encode())
    return outcome
