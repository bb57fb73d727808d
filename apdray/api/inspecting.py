"""What a meter file holds and how it was read."""

from datetime import UTC, datetime
from typing import Any

import numpy as np

from apdray.io import files
from apdray.io.meters import Readings, read_readings, write_table
from apdray.io.meters.readings import MISSING, complete
from apdray.model import checks
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles, zone

_MOST_GAPS = 100
_TOPICS = ("Format", "Layout", "Columns", "Rows", "Time", "Unit", "Sign", "Users")


def inspect_meters(
    source: files.Location, out: files.Location | None, missing: str | None = None, **options: Any
) -> dict[str, Any]:
    """The document of `apdray inspect --json`. With `out`, also write the clean table there."""
    checks.choice("missing", missing or "error", MISSING)
    if str(source).lower().endswith(".toml"):
        raise InputError(
            f"{source} is a scenario file. Give the meter file that it names under [profiles]."
        )
    if out is not None and files.locate(out)[1] == files.locate(source)[1]:
        raise InputError(f"--out is {out}, the file that is read. Choose another name.")
    readings = read_readings(source, **options)
    table: Readings | Profiles = readings
    if missing not in (None, "error"):
        table = complete(readings, missing)
    if out is not None:
        write_table(table, out)
    holes = np.isnan(readings.kw)
    demand_kw = table.kw.sum(axis=1, where=~np.isnan(table.kw))
    steps = sorted(readings.steps, key=lambda step: _TOPICS.index(step[0]))
    return {
        "users": len(readings.users),
        "time_slots": len(readings.kw),
        "slot_minutes": _tidy(readings.slot_minutes),
        "missing": int(np.count_nonzero(holes)),
        "total_kwh": _tidy(demand_kw.sum() * readings.slot_minutes / 60),
        "peak_kw": _tidy(demand_kw.max()),
        "peak_at": _time(readings, int(demand_kw.argmax())),
        "start": _time(readings, 0),
        "end": _time(readings, len(readings.kw)),
        "timezone": readings.timezone,
        "user_names": list(readings.users),
        "gaps": _gaps(readings, holes),
        "assumptions": [{"topic": topic.lower(), "text": text} for topic, text in steps],
        "warnings": list(table.notes),
    }


def _tidy(value: float) -> float:
    rounded = float(f"{value:.12g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 2**53 else rounded


def _time(readings: Readings, slot: int) -> str | None:
    if readings.times is None:
        return None
    seconds = int(readings.times[0].astype(np.int64)) + round(slot * readings.slot_minutes * 60)
    if readings.timezone is None:
        return datetime.fromtimestamp(seconds, UTC).replace(tzinfo=None).isoformat()
    return datetime.fromtimestamp(seconds, zone(readings.timezone)).isoformat()


def _gaps(readings: Readings, holes: np.ndarray) -> list[dict[str, Any]]:
    """The longest runs of missing readings."""
    users = np.flatnonzero(holes.any(axis=0))
    edges = np.diff(holes.T[users].astype(np.int8), prepend=np.int8(0), append=np.int8(0))
    owners, starts = np.nonzero(edges == 1)
    lengths = np.nonzero(edges == -1)[1] - starts
    return [
        {
            "user": readings.users[users[owners[at]]],
            "start": _time(readings, int(starts[at])),
            "time_slots": int(lengths[at]),
        }
        for at in np.argsort(-lengths, kind="stable")[:_MOST_GAPS]
    ]
