"""Habits in writing times: stamps a little off, ends a minute short, and start or end stamps."""

import numpy as np

from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.log import Log
from apdray.io.meters.moments import Moments
from apdray.io.meters.timeline import commonest


def settle(moments: Moments, stamp: str | None, log: Log) -> int | None:
    """Mend `moments` and decide their side. Return their commonest step, in seconds."""
    _round_to_minutes(moments, log)
    first, last = moments.first, moments.last
    if last is not None:
        short = (last.wall - first.wall) % 300 == 240
        if 2 * np.count_nonzero(short) > len(short):  # 00:00 to 00:14
            last.wall += 60 * short
        log.step("Time", "Each reading has a start and an end.")
        return commonest(last.wall - first.wall)
    if moments.step is not None:
        return moments.step
    _move_late_midnights(moments)
    distinct = np.unique(first.wall)
    usual = commonest(np.diff(distinct))
    reason = "as the file says"
    if stamp is not None:
        if moments.side not in (None, stamp):
            log.note(f"The file's times look like {moments.side}s, but were read as {stamp}s.")
        moments.side, reason = stamp, "as given"
    elif moments.side is None and usual and usual < DAY:
        opening = distinct[0] % DAY
        step = distinct[1] - distinct[0]
        if opening in (usual, step) and distinct[-1] % DAY == 0:
            moments.side, reason = "end", "since they run from just after midnight to midnight"
        elif opening == 0 and distinct[-1] % DAY != 0:
            moments.side, reason = "start", "since the first is at midnight"
    if moments.side is None:
        reason = "by assumption; if they mark the end, give --stamp end"
    log.step("Time", f"Times mark the {moments.side or 'start'} of their slot, {reason}.")
    return usual


def _round_to_minutes(moments: Moments, log: Log) -> None:
    clocks = [clock for clock in (moments.first, moments.last) if clock is not None]
    if not any((clock.wall % 60).any() for clock in clocks):
        return
    minutes = np.unique((moments.first.wall + 30) // 60)
    if (commonest(np.diff(minutes)) or 0) >= 5:
        for clock in clocks:
            clock.wall = (clock.wall + 30) // 60 * 60
        log.step("Time", "Times were rounded to whole minutes.")


def _move_late_midnights(moments: Moments) -> None:
    """Where each day runs 00:15, …, 23:45, 00:00 under one date, that 00:00 is the next day's."""
    wall = moments.first.wall
    midnights = np.flatnonzero(wall % DAY == 0)
    if not midnights.size or midnights[0] < 2:
        return
    before = wall[midnights - 1] - wall[midnights]
    rising = wall[midnights - 1] > wall[midnights - 2]
    if ((before >= DAY - HOUR) & (before < DAY) & rising).all() and wall[0] % DAY <= HOUR:
        wall[midnights] += DAY
        moments.side = moments.side or "end"
