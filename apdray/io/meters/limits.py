"""A table of limits, aligned with the profiles by time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from apdray.io.blame import blame
from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.limit_table import limit_stack, limits_kw
from apdray.io.meters.log import moment
from apdray.io.meters.options import Options
from apdray.io.meters.stack import Stack
from apdray.io.meters.timeline import Timeline
from apdray.io.meters.words import words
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
        stack = limit_stack(source, options)
    except InputError as error:
        if "--decimal" not in str(error) or not reading.get("decimal"):
            raise
        stack = limit_stack(source, replace(options, decimal=reading["decimal"]))
    with blame(stack.place):
        limits = limits_kw(stack)
        timeline, step = stack.timeline, round(profiles.slot_minutes * 60)
        starts = _slot_starts(profiles, timeline, step)
        sides = [timeline.side or "start"]
        if (
            timeline.lengths is None
            and str(reading.get("stamp")).lower() == "end"
            and not _says_side(stack)
        ):
            sides = ["end", "start"]
        spans = [_spans(timeline, side, step, int(starts[0])) for side in sides]
        if not timeline.dated and timeline.timed and timeline.stamps[-1] <= DAY:
            starts, limits = starts % DAY, np.tile(limits, 3)  # the same limits on every day
            spans = [(_daily(froms), _daily(untils)) for froms, untils in spans]
        found = [_lowest(*pair, limits, starts, step) for pair in spans]
        covering = [kw for kw in found if not np.isnan(kw).any()]
        if not covering:
            slot = int(np.isnan(found[0]).argmax())
            local = profiles.local_times()
            when = f"time slot {slot + 1}" if local is None else moment(local[slot].astype(int))
            raise InputError(
                f"the limits do not cover the period: {np.isnan(found[0]).sum():,} time slots have "
                f"none, first {when}. Add rows for them, or shorten the period with --from and "
                "--to."
            )
        if (covering[0] != covering[-1]).any():
            raise InputError(
                "the profiles' times are ends, and these may be starts or ends. Name the time "
                "column start or end."
            )
        return covering[0]


def _says_side(stack: Stack) -> bool:
    return any(words(row[0]).has("start", "end") for row in stack.preamble[-2:] if row)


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
    return local.astype(np.int64)


def _daily(moments: Ints) -> Ints:
    return np.r_[moments - DAY, moments, moments + DAY]


def _spans(timeline: Timeline, side: str, slot: int, first: int) -> tuple[Ints, Ints]:
    """From when to when each limit holds. `first` is the start of the profiles."""
    stamps = timeline.stamps
    if timeline.lengths is not None:
        return stamps, stamps + timeline.lengths
    gaps, usual = np.diff(stamps), timeline.usual or slot
    even = np.abs(gaps - usual) <= (HOUR if usual >= DAY - HOUR else 0)
    if usual <= max(HOUR, slot) and (
        2 * even.sum() > len(gaps) or stamps[0] == first == stamps[-1]
    ):
        lengths, outer = np.where(even, gaps, np.minimum(gaps, usual)), usual  # a series
    elif not timeline.dated:
        lengths, outer = gaps, DAY - int(np.ptp(stamps))
    elif len(gaps) > 1 and even.all():
        lengths, outer = gaps, usual
    elif len(gaps) > 1 and (np.abs(gaps - 29.5 * DAY) < 2 * DAY).all():
        lengths, outer = gaps, _month_from(int(stamps[-1]))
    else:  # a list of changes; one that ends long before the period may be that of another year
        current = not len(gaps) or stamps[-1] + gaps.max() > first
        lengths, outer = gaps, _FOR_EVER if current else int(gaps.max())
    if side == "end":
        return stamps - np.r_[outer, lengths], stamps
    return stamps, stamps + np.r_[lengths, outer]


def _month_from(stamp: int) -> int:
    """The length of the month that starts at about `stamp`, and an hour for a clock change."""
    month = np.datetime64(stamp + DAY, "s").astype("datetime64[M]")
    return int(((month + 1).astype("datetime64[s]") - month).astype(np.int64)) + HOUR


def _lowest(froms: Ints, untils: Ints, limits: Floats, starts: Ints, step: int) -> Floats:
    """The lowest limit in each slot, or NaN if part of it has none. Spans may overlap."""
    edges = np.unique(np.r_[froms, untils, starts, starts + step])
    pieces = np.full(len(edges), np.nan)
    spans = np.searchsorted(edges, froms).tolist(), np.searchsorted(edges, untils).tolist()
    for low, high, limit in zip(*spans, limits.tolist(), strict=True):
        np.fmin(pieces[low:high], limit, out=pieces[low:high])
    bounds = np.searchsorted(edges, np.column_stack([starts, starts + step]).ravel())
    return np.minimum.reduceat(pieces, bounds)[::2]
