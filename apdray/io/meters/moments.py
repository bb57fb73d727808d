"""The time of each row, as the file writes it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from apdray.io.meters import zones
from apdray.io.meters.dates import DAY, HOUR, Day, Stamp, settle_order
from apdray.io.meters.log import Log
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Codes, Column, Mask, Sheet, combine
from apdray.io.meters.time_columns import TimeColumns
from apdray.io.meters.time_parts import Part
from apdray.model.checks import Ints
from apdray.model.errors import InputError

NONE = -(2**40)  # in place of a day, a time or an offset that a cell does not give

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass
class Clock:
    """Seconds since 1970 on the wall clock, and the offsets from UTC where they are given."""

    wall: Ints
    offset: Ints


@dataclass
class Moments:
    """Row r has the moment `of_row[r]`. `bare` ones are dates without a time of day.

    `step` is the slot length in seconds where the columns imply it. Without `timed` it is a guess.
    """

    of_row: Codes
    first: Clock
    last: Clock | None
    valid: Mask
    bare: Mask
    side: str | None = None
    step: int | None = None
    dated: bool = True
    timed: bool = True
    date_order: str | None = None


def read_moments(sheet: Sheet, found: TimeColumns, options: Options, log: Log) -> Moments:
    """The distinct times of `sheet`."""
    if not found.columns:
        rows = np.arange(sheet.rows)
        clock = Clock(rows * HOUR, np.full(sheet.rows, NONE))
        return Moments(rows, clock, None, rows >= 0, rows < 0, "start", HOUR, False, False)
    of_row, places = combine(found.columns, sheet.rows)
    labels = dict(zip(found.columns, places, strict=True))
    parts = [*found.first, *found.last]
    days = {time.day: None for part in parts for time in part.stamps if time and time.day}
    order, reason = settle_order(days, options.date_order)
    if reason:
        log.step("Time", f"Dates have the {_ORDER_NAMES[order]}: {reason}.")
    numbers = {day: day.since_1970(order) for day in days}
    count = len(places[0])
    day, seconds, offset, valid = _sum(found.first, labels, numbers, count)
    bare = (seconds == NONE) & (found.counter is None)
    first = Clock(np.where(day == NONE, 0, day) * DAY + seconds.clip(0), offset)
    moments = Moments(of_row, first, None, valid, bare, found.side, dated=found.dated)
    moments.date_order = order if reason else None
    if found.counter:
        _add_counter(moments, found.counter, labels[found.counter], options, log)
    elif found.last:
        end_day, end_seconds, end_offset, end_valid = _sum(found.last, labels, numbers, count)
        wall = np.where(end_day == NONE, first.wall // DAY, end_day) * DAY + end_seconds.clip(0)
        # 23:45 to 00:00 on one date ends on the next; 02:45 to 02:00 is a clock change.
        late = (wall <= first.wall - 2 * HOUR) & ((end_day == NONE) | (end_seconds == 0))
        moments.last = Clock(wall + DAY * late, np.where(end_day == NONE, offset, end_offset))
        moments.valid &= end_valid
        if bare[moments.valid].all() and (end_seconds == NONE)[moments.valid].all():
            _include_last_day(first.wall[moments.valid], moments.last, moments.valid)
    elif (seconds == DAY).any() and not (seconds == 0).any():
        moments.side = moments.side or "end"
    return moments


def _sum(
    parts: list[Part], labels: dict[Column, Codes], days: dict[Day, int | None], count: int
) -> tuple[Ints, Ints, Ints, Mask]:
    """The day, the seconds and the offset that `parts` give together, and where they are valid."""
    total = np.full((3, count), NONE)
    valid = np.ones(count, bool)
    for part in parts:
        table = np.array([_numbers(time, days) for time in part.stamps])[labels[part.column]].T
        valid &= table[1 if part.kind == "clock" else 0] != NONE
        if part.kind == "clock":
            table[0] = NONE
        elif len(parts) > 1:
            table[1:] = NONE
        if (stated := zones.offset_in(part.column.name)) is not None:
            table[2][table[2] == NONE] = stated
        total = np.where(table == NONE, total, table)
    return total[0], total[1], total[2], valid


def _numbers(time: Stamp | None, days: dict[Day, int | None]) -> tuple[int, int, int]:
    if time is None:
        return NONE, NONE, NONE
    day = days[time.day] if time.day else None
    return (
        NONE if day is None else day,
        NONE if time.seconds is None else time.seconds,
        NONE if time.offset is None else time.offset,
    )


def _include_last_day(starts: Ints, last: Clock, valid: Mask) -> None:
    """From 1 January to 31 January includes the 31st, unless another row starts on that day."""
    ends = last.wall[valid]
    if (ends == starts).any() or not np.isin(ends, starts).any():
        last.wall += DAY


def _add_counter(
    moments: Moments, column: Column, codes: Codes, options: Options, log: Log
) -> None:
    """Add the start of the numbered hour or slot to each midnight."""
    found = [re.fullmatch(r"(\d{1,9})[AB*]?", cell) for cell in column.labels]
    numbers = np.array([int(match[1]) if match else NONE for match in found])[codes]
    moments.valid &= numbers != NONE
    used = numbers[moments.valid]
    if not used.size:
        return
    step = _counter_step(column, used, moments.dated)
    moments.timed = step is not None
    moments.step = step = step or HOUR
    # Hours 1 to 23 may be hours 0 to 23 that lack the first. That shifts all alike.
    base = int(used.min() > 0 or moments.side == "end")
    if column.words.has("minute"):
        base, moments.step = 0, None
    elif moments.side == "start" and column.words.has("hour") and used.max() < 24:
        base = 0
    midnight = moments.first.wall.copy()
    moments.first.wall += (numbers - base).clip(-1) * step
    moments.side, moments.bare = "start", np.zeros_like(moments.bare)
    if not moments.dated:
        return
    log.step("Time", f"Number {base} in {column.name!r} is the {step // 60} min after midnight.")
    if options.timezone is not None:
        _count_through_changes(moments, midnight, numbers - base + 1, options.timezone)
    elif (over := moments.valid & (moments.first.wall - midnight >= DAY)).any():
        raise zones.ask(int(midnight[over][0]) + 2 * HOUR, "this day has more than 24 hours")
    else:
        for day in np.unique(midnight[moments.valid]).tolist():
            slots = (
                numbers[moments.valid & (midnight == day)] if zones.may_change(day) else used[:0]
            )
            if slots.size and (slots.max() - base + 1) * step == DAY - HOUR:
                raise zones.ask(day + 2 * HOUR, "this day has 23 hours")


def _counter_step(column: Column, used: Ints, dated: bool) -> int | None:
    most = int(used.max()) + int(used.min() == 0)
    if column.words.has("minute"):
        return 60
    if not dated:
        if column.words.has("hour") or len(np.unique(used)) > np.ptp(used) / 2:
            return HOUR if column.words.has("hour") else None
    else:
        for per_hour in (1, 2, 4, 6, 12):
            if 23 * per_hour <= most <= 25 * per_hour:
                return HOUR // per_hour
        if most < 23 and column.words.has("hour"):
            return HOUR
    raise InputError(
        f"the numbers in {column.name!r} run to {used.max()}, which does not tell how long a slot "
        "is. Give times of day, such as 17:45, or name their column with --time-column."
    )


def _count_through_changes(moments: Moments, midnight: Ints, count: Ints, timezone: str) -> None:
    """Where slots are counted on through a clock change, they all have the offset of midnight."""
    days = np.unique(midnight[moments.valid])
    starts, ends = (zones.to_utc(wall, timezone)[0] for wall in (days, days + DAY))
    for at in np.flatnonzero(ends - starts != DAY):
        today = moments.valid & (midnight == days[at]) & (moments.first.offset == NONE)
        if today.any() and count[today].max() * (moments.step or 0) != DAY:
            moments.first.offset[today] = days[at] - starts[at]


def with_zone(options: Options, sheet: Sheet, found: TimeColumns) -> Options:
    """`options` with the timezone that the file names, unless one is given."""
    if options.timezone is not None or not found.dated:
        return options
    texts = [column.name for column in found.columns]
    texts += [sheet.metadata.get(b"timezone", b"").decode(errors="replace")]
    texts += [cell for row in sheet.preamble for cell in row]
    return replace(options, timezone=next(filter(None, map(zones.name_in, texts)), None))
