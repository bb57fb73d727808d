"""A table of limits, aligned with the profiles by time."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from apdray.io.blame import blame
from apdray.io.meters import sources
from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.log import Log, listed, moment
from apdray.io.meters.numbers import in_kilo
from apdray.io.meters.options import Options
from apdray.io.meters.stack import Stack
from apdray.io.meters.table import read_sheet
from apdray.io.meters.timeline import Timeline
from apdray.io.meters.units import units_in
from apdray.io.meters.words import is_energy, words
from apdray.model.checks import Floats, Ints
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles

_FOR_EVER = 2**40


def read_limits(source: Any, profiles: Profiles, reading: Mapping[str, Any]) -> Floats:
    """The limit of each time slot in kW: the lowest that holds at any moment of it.

    `reading` are the options of the profiles. Those about dates and numbers apply here too.
    """
    options = Options(timezone=profiles.timezone, date_order=reading.get("date_order"))
    try:
        stack = _stack(source, options)
    except InputError as error:
        if "--decimal" not in str(error) or not reading.get("decimal"):
            raise
        stack = _stack(source, replace(options, decimal=reading["decimal"]))
    with blame(stack.place):
        limits = _in_kw(stack)
        timeline, step = stack.timeline, round(profiles.slot_minutes * 60)
        starts = _slot_starts(profiles, timeline, step)
        sides = [timeline.side or "start"]
        if (
            timeline.lengths is None
            and str(reading.get("stamp")).lower() == "end"
            and not _says_side(stack)
        ):
            sides = ["end", "start"]
        found = [_lowest(*_spans(timeline, side, step), limits, starts, step) for side in sides]
        covering = [kw for kw in found if not np.isnan(kw).any()]
        if not covering:
            slot = int(np.isnan(found[0]).argmax())
            local = profiles.local_times()
            when = f"time slot {slot + 1}" if local is None else moment(local[slot].astype(int))
            raise InputError(
                f"the limits do not cover the period: {np.isnan(found[0]).sum():,} time slots have "
                f"none, first {when}. Add rows for them, or shorten the period with --from and --to."
            )
        if (covering[0] != covering[-1]).any():
            raise InputError(
                "the profiles' times are ends, and these may be starts or ends. Name the time "
                "column start or end."
            )
        return covering[0]


def _says_side(stack: Stack) -> bool:
    return any(words(row[0]).has("start", "end") for row in stack.preamble[-2:] if row)


def _stack(source: Any, options: Options) -> Stack:
    found = list(sources.sheets(source, options, Log()))
    place, sheet, several = found[0]
    with blame(place), np.errstate(all="ignore"):
        if several:
            raise InputError("limits must stand in one table. Give limit_path one file.")
        for column in sheet.columns:
            said = words(column.name)
            if re.search(r"(?i)[km]va(?!r)", column.name):
                raise InputError(
                    f"{column.name!r} is apparent power. Multiply it by the power factor, and "
                    "give the limit in kW."
                )
            if said.has("foreign") and re.search("(?i)capacity|contracted", column.name):
                column.name = f"limit {said.unit or ''}"
        return read_sheet(place, sheet, False, options, Log())[0]


def _in_kw(stack: Stack) -> Floats:
    places = [at for at, found in enumerate(stack.series) if found.sign == 1]
    if len(places) != 1:
        names = listed(found.register or found.user for found in stack.series)
        raise InputError(f"it has the values {names}. Keep one column of limits beside the times.")
    above = units_in(stack.preamble)
    unit = stack.series[places[0]].unit or (above[0] if len(above) == 1 else "kW")
    if is_energy(unit) and stack.timeline.usual != HOUR:
        raise InputError(f"its limits are in {unit}. Give them as power, in kW.")
    return in_kilo(stack.values[:, places[0]], unit)


def _slot_starts(profiles: Profiles, timeline: Timeline, step: int) -> Ints:
    """The profiles' slots on the clock of the limits."""
    local = profiles.local_times()
    if timeline.dated:
        if profiles.times is None:
            raise InputError("it has dates, but the profiles have none. Give both a time column.")
        if timeline.aware and profiles.timezone is None:
            raise InputError(
                "its times have offsets, but the profiles' have none. Give --timezone."
            )
        return profiles.times.astype(np.int64)
    if local is None:
        return np.arange(len(profiles.kw)) * step
    if not timeline.timed or timeline.stamps[-1] > DAY:
        raise InputError("it has no dates to align with the profiles'. Add a column of times.")
    return local.astype(np.int64) % DAY  # the same limits on every day


def _spans(timeline: Timeline, side: str, slot: int) -> tuple[Ints, Ints]:
    """From when to when each limit holds."""
    stamps = timeline.stamps
    if timeline.lengths is not None:
        return stamps, stamps + timeline.lengths
    gaps, usual = np.diff(stamps), timeline.usual or slot
    even = np.abs(gaps - usual) <= (HOUR if usual >= DAY - HOUR else 0)
    series = even.all() or (usual <= max(HOUR, slot) and 2 * even.sum() > len(gaps))
    if series and (timeline.dated or usual <= HOUR):
        lengths, outer = np.where(even, gaps, np.minimum(gaps, usual)), usual
    else:  # a list of changes
        lengths, outer = gaps, _FOR_EVER
    if side == "end":
        return stamps - np.r_[outer, lengths], stamps
    return stamps, stamps + np.r_[lengths, outer]


def _lowest(froms: Ints, untils: Ints, limits: Floats, starts: Ints, step: int) -> Floats:
    """The lowest limit in each slot, or NaN if part of it has none. Spans may overlap."""
    edges = np.unique(np.r_[froms, untils, starts, starts + step])
    pieces = np.full(len(edges), np.nan)
    spans = np.searchsorted(edges, froms).tolist(), np.searchsorted(edges, untils).tolist()
    for low, high, limit in zip(*spans, limits.tolist(), strict=True):
        np.fmin(pieces[low:high], limit, out=pieces[low:high])
    bounds = np.searchsorted(edges, np.column_stack([starts, starts + step]).ravel())
    return np.minimum.reduceat(pieces, bounds)[::2]
