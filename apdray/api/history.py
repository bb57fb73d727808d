"""The history behind `forecast`, `fit` and `backtest`, from files, tables or arrays."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from apdray.calibration.pairing import pair, with_baseline
from apdray.calibration.record import Record
from apdray.io.files import Location
from apdray.io.meters import Readings, read_readings
from apdray.io.meters.options import KEYS, Options
from apdray.io.meters.period import Period
from apdray.model import checks
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles, Times, local_times

Moment = str | date | None


def read_table(name: str, source: Any, reading: dict[str, Any]) -> Readings:
    """`source` with its gaps left open."""
    if "missing" in reading:
        raise InputError("gaps are skipped here, never filled. Leave out the option missing.")
    for key in reading:
        checks.choice("an option", key, KEYS)
    if isinstance(source, Readings):
        return source
    if _is_array(source):
        kw = checks.array(name, source)
        return replace(read_table(name, Profiles(np.where(np.isnan(kw), 0, kw)), {}), kw=kw)
    if isinstance(source, Profiles):
        clock = source.times, source.slot_minutes, source.timezone
        return Readings(source.kw, source.users, *clock, notes=source.notes)
    return read_readings(source, **reading)


def read_record(
    actual: Any, expected: Any, start: Moment, end: Moment, reading: dict[str, Any]
) -> Record:
    """The forecast and the readings from `start` to `end`. The baseline may look further back."""
    if _same_path(actual, expected):
        raise InputError(
            f"{actual} is given as both the readings and their forecast, so no user would ever "
            "deviate. Give a forecast as --expected, or leave that out for the baseline."
        )
    readings = read_table("actual", actual, reading)
    if expected is None:
        record = with_baseline(readings)
    else:
        forecast = read_table("expected", expected, reading)
        if forecast.kw.shape == readings.kw.shape:  # a bare array takes the other's names and times
            if _is_array(expected):
                forecast = replace(readings, kw=forecast.kw)
            elif _is_array(actual):
                readings = replace(forecast, kw=readings.kw)
        record = pair(forecast, readings)
    what = "the readings that have a forecast"
    record = record.rows(rows_between(record.times, record.timezone, start, end, what))
    rows = np.flatnonzero(record.present.any(axis=1))
    if not rows.size:
        raise InputError("no user has both a forecast and a reading in the period. Give another.")
    return record.rows(slice(rows[0], rows[-1] + 1))


def rows_between(
    times: Times | None, timezone: str | None, start: Moment, end: Moment, what: str
) -> slice:
    """The time slots that begin in the period, which is read as for a meter file."""
    if start is None and end is None:
        return slice(None)
    if times is None:
        raise InputError("the data has no times, so --from and --to cannot cut it. Remove them.")
    period = Period.of(Options(start=start, end=end), timezone)
    clock = times if timezone is None else local_times(times, timezone)
    seconds = clock.astype("datetime64[s]").astype(np.int64)
    rows = np.flatnonzero((seconds >= period.start) & (seconds < period.end))
    if not rows.size:
        raise InputError(
            f"--from and --to leave nothing of {what}, from {clock[0]} to {clock[-1]}. "
            "Pick a period within that."
        )
    return slice(int(rows[0]), int(rows[-1]) + 1)


def spare(out: Location | None, *sources: Any) -> None:
    """Refuse to write a file over one of the `sources`, or over a folder."""
    if any(_same_path(out, source) for source in sources):
        raise InputError(f"{out} is also an input, and would be lost. Write to another file.")
    if out is not None and Path(out).expanduser().is_dir():
        raise InputError(f"out is {out}, which is a folder. Give the name of a file.")


def _same_path(one: Any, other: Any) -> bool:
    if not (isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike)):
        return False
    return Path(one).expanduser().resolve() == Path(other).expanduser().resolve()


def _is_array(source: Any) -> bool:
    return isinstance(source, np.ndarray | list | tuple)
