"""From times as written to one line of time: in UTC where the zone or the offsets are known."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from apdray.io.meters import zones
from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.log import Log, length, moment
from apdray.io.meters.moments import NONE, Clock, Moments
from apdray.io.meters.sheet import Codes, Mask, Sheet
from apdray.model.checks import Floats, Ints
from apdray.model.errors import InputError


@dataclass
class Timeline:
    """Rising `stamps` in seconds, with the `lengths` of their readings if the file gives them.

    `side` is None if nothing says whether stamps are starts or ends. `usual` is the commonest
    step. `written` pairs moments with the offsets that the file gives them.
    """

    stamps: Ints
    lengths: Ints | None
    side: str | None
    usual: int | None
    aware: bool
    dated: bool
    timed: bool
    timezone: str | None
    written: tuple[Ints, Ints]


def commonest(values: Ints) -> int | None:
    """The commonest positive value; of equals, the smallest."""
    distinct, counts = np.unique(values[values > 0], return_counts=True)
    return int(distinct[counts.argmax()]) if len(distinct) else None


def line_up(
    sheet: Sheet,
    moments: Moments,
    usual: int | None,
    keys: Codes,
    values: Floats,
    timezone: str | None,
    log: Log,
) -> tuple[Timeline, Codes]:
    """The timeline, and each row's place on it: −1 for an empty row at a time that clocks skip."""
    first, of_row = moments.first, moments.of_row
    given = first.offset != NONE
    timezone = timezone if moments.dated else None
    if timezone is None and given.any() and not given.all():
        raise InputError(
            f"{sheet.place(int(np.argmax(~given[of_row])))} has a time without an offset, and "
            "others have one. Give --timezone."
        )
    stamps, late = _utc(first, timezone, moments)
    origin = np.arange(len(stamps))
    skipped = late < stamps
    if skipped.any():
        _refuse_skipped(sheet, moments, skipped, values, str(timezone))
    if (twice := np.flatnonzero(late > stamps)).size:
        of_row = _unfold(moments, twice, keys, values)
        stamps, origin = np.r_[stamps, late[twice]], np.r_[origin, twice]
        log.step("Time", "Of the hour that occurs twice, readings are taken in the file's order.")
    used = ~skipped[origin]
    if twice.size:
        used &= np.bincount(of_row, minlength=len(stamps)) > 0
    lengths = np.full(len(stamps), moments.step or 0)
    if moments.last is not None:
        lengths = _lengths(sheet, moments, moments.last, stamps, origin, used, timezone)
    pairs, places = _distinct(stamps[used], lengths[used])
    place_of = np.full(len(stamps), -1, np.int32)
    place_of[used] = places
    known = moments.last is not None or moments.step is not None
    aware = timezone is not None or bool(given.any() and moments.dated)
    written = (first.wall - first.offset)[given], first.offset[given]
    timeline = Timeline(
        pairs[0],
        pairs[1] if known else None,
        moments.side,
        usual,
        aware,
        moments.dated,
        moments.timed,
        timezone,
        written,
    )
    if not aware and moments.dated:
        _refuse_skipped_hour(timeline)
    return timeline, place_of[of_row]


def _distinct(stamps: Ints, lengths: Ints) -> tuple[tuple[Ints, Ints], Ints]:
    """The distinct pairs by start, the longest first, and the place of each given pair."""
    order = np.lexsort((-lengths, stamps))
    stamps, lengths = stamps[order], lengths[order]
    new = np.ones(len(order), bool)
    new[1:] = (np.diff(stamps) != 0) | (np.diff(lengths) != 0)
    places = np.empty(len(order), np.int64)
    places[order] = np.cumsum(new) - 1
    return (stamps[new], lengths[new]), places


def _utc(clock: Clock, timezone: str | None, moments: Moments | None = None) -> tuple[Ints, Ints]:
    """As `zones.to_utc`, but an offset in the file prevails."""
    given = clock.offset != NONE
    early = late = clock.wall
    if timezone is not None and not given.all():
        early, late = zones.to_utc(clock.wall, timezone)
        if moments is None or moments.side == "end":
            # An end at the very change may be written with the offset of the reading before it.
            before = [utc + 1 for utc in zones.to_utc(clock.wall - 1, timezone)]
            late = np.where((late < early) & (before[0] == before[1]), early, late)
            if moments is not None and (late > early).any():
                rows = np.bincount(moments.of_row, minlength=len(early))
                twice, shifted = late > early, before[1] > before[0]
                if rows[shifted & ~twice].sum() > rows[twice & ~shifted].sum():
                    near = twice | shifted
                    early, late = np.where(near, before[0], early), np.where(near, before[1], late)
    stated = clock.wall - clock.offset
    return np.where(given, stated, early), np.where(given, stated, late)


def _refuse_skipped(
    sheet: Sheet, moments: Moments, skipped: Mask, values: Floats, zone: str
) -> None:
    rows = np.flatnonzero(skipped[moments.of_row])
    if (held := rows[(np.nan_to_num(values[rows]) != 0).any(axis=1)]).size:
        wall = moments.first.wall[moments.of_row[held[0]]]
        raise InputError(
            f"{sheet.place(held[0])}: clocks in {zone} skip {moment(wall)}, but it has a reading. "
            "If the file keeps one offset all year, give that, such as --timezone +01:00. If its "
            "times are the ends of their slots, give --stamp end."
        )


def _refuse_skipped_hour(timeline: Timeline) -> None:
    """A gap of just the hour that clocks skip in spring is no gap."""
    steps = np.diff(timeline.stamps)
    if timeline.usual and timeline.usual <= HOUR:
        for at in np.flatnonzero(steps == timeline.usual + HOUR).tolist():
            wall = int(timeline.stamps[at]) + timeline.usual
            shifted = timeline.side == "end" and zones.changing_at(wall - 1, True)
            if shifted or (wall % HOUR == 0 and zones.changing_at(wall, True)):
                raise zones.ask(wall, "one hour is absent")


def _unfold(moments: Moments, twice: Ints, keys: Codes, values: Floats) -> Codes:
    """Each row's moment, with new ones for the second pass through the repeated hour."""
    of_row, wall = moments.of_row.copy(), moments.first.wall
    second = np.full(len(wall), -1)
    second[twice] = len(wall) + np.arange(len(twice))
    rows = np.flatnonzero((second >= 0)[of_row])
    steps = np.diff(wall[of_row[:100_000]])
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        rows = rows[::-1]
    ends = wall if moments.last is None else moments.last.wall
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[keys[row], wall[of_row[row]]].append(row)
    for group in groups.values():
        group.sort(key=lambda row: ends[of_row[row]])
        marks = [(ends[of_row[row]], values[row].tobytes()) for row in group]
        later = [row for row, mark in zip(group, marks, strict=True) if mark != marks[0]]
        later = later or group[1:]
        of_row[later] = second[of_row[later]]
    return of_row


def _lengths(
    sheet: Sheet,
    moments: Moments,
    last: Clock,
    stamps: Ints,
    origin: Ints,
    used: Mask,
    timezone: str | None,
) -> Ints:
    """End minus start. Across a clock change, the reading of it that gives the usual length."""
    on_wall = (last.wall - moments.first.wall)[origin]
    early, late = (ends[origin] - stamps for ends in _utc(last, timezone))
    usual = commonest(on_wall)
    lengths = np.where(early > 0, early, late)
    lengths = np.where(
        (late == usual) | ((on_wall == usual) & (on_wall < DAY) & (last.offset == NONE)[origin]),
        usual or 0,
        lengths,
    )
    for at in np.flatnonzero(used & (lengths != usual) & (lengths < 3 * HOUR)).tolist():
        wall = int(moments.first.wall[origin[at]])
        naive = timezone is None and last.offset[origin[at]] == NONE
        if (
            naive
            and abs(lengths[at] - (usual or HOUR)) == HOUR
            and zones.changing_at(wall, slack=HOUR)
        ):
            raise zones.ask(wall, f"a reading lasts {length(lengths[at])}")
        if lengths[at] <= 0:
            place = sheet.place(int(np.argmax(moments.of_row == origin[at])))
            raise InputError(
                f"{place}: the reading from {moment(wall)} ends at {moment(last.wall[origin[at]])}."
                " Correct it; if clocks changed then, give --timezone."
            )
    return lengths
