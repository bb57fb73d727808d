"""One sheet, from its cells to a stack of readings."""

from dataclasses import replace

import numpy as np

from apdray.io.meters import conventions, zones
from apdray.io.meters.clean import declared
from apdray.io.meters.dates import DAY
from apdray.io.meters.day_rows import unfold
from apdray.io.meters.keys import Keys, find_keys
from apdray.io.meters.log import Log, listed
from apdray.io.meters.moments import NONE, Clock, Moments, read_moments, with_zone
from apdray.io.meters.numbers import is_blank, read_numbers
from apdray.io.meters.options import Options
from apdray.io.meters.period import Period
from apdray.io.meters.rows import fill_dates_down, readings_among, without_placeholders
from apdray.io.meters.series import Series, describe_series
from apdray.io.meters.sheet import Codes, Column, Mask, Sheet, combine
from apdray.io.meters.stack import Stack, pile_up
from apdray.io.meters.time_columns import TimeColumns, find_time_columns
from apdray.io.meters.timeline import line_up
from apdray.io.meters.value_columns import find_value_columns, matches
from apdray.model.checks import Floats
from apdray.model.errors import InputError


def read_sheet(
    place: str, sheet: Sheet, several: bool, options: Options, log: Log
) -> tuple[Stack, str | None]:
    """The readings of `sheet`, and the order of day and month if its dates showed one."""
    own = declared(sheet.columns[0].name, sheet.metadata)
    unfolded = None if own else unfold(sheet, options, log)
    sheet = unfolded or sheet
    if own:
        options = _for_own_table(sheet, options, own[1], log)
    found, moments, options = _times(sheet, options, log)
    free = [column for column in sheet.columns if column not in (*found.taken, *found.columns)]
    if own:
        moments = _as_declared(moments, own[0])
    usual = conventions.settle(moments, options.stamp, log)
    keys = Keys() if own else find_keys(sheet, free, moments, options, log)
    if unfolded:
        columns: dict[Column, int | None] = {sheet.columns[-1]: None}
    elif own and not options.picks:
        columns = dict.fromkeys(free)
    else:
        columns = find_value_columns(sheet, free, keys, options, log)
    if len(columns) >= 23 and moments.bare.all() and not (own or options.picks):
        raise InputError(
            f"each row has a date and {len(columns)} numbers, under "
            f"{listed(map(sheet.title, columns))}. If these are time slots, head them with times "
            "such as 00:30. If they are users, give --value-column '*'."
        )
    values, units = read_numbers(sheet, list(columns), options.decimal)
    unused = [column for column in free if column not in columns and column not in keys.columns]
    values = without_placeholders(values, unused, log)
    codes, labels = combine(keys.columns, sheet.rows)
    if own:
        series: list[Series | None] = [
            Series(column.name, "", "kW", sign=sign or 1, named=True)
            for column, sign in columns.items()
        ]
    else:
        series = describe_series(sheet, keys, labels, columns, units, several, options, log)
    series = _without_nameless(sheet, series, codes, values)
    if not unfolded:
        _describe_layout(sheet, keys, list(columns), log)
    if (inside := _within_period(moments, options)) is not None:
        rows = inside[moments.of_row]
        moments, codes, values = _only(moments, inside, rows), codes[rows], values[rows]
        sheet.keep(rows)
    timeline, of_row = line_up(sheet, moments, usual, codes, values, options.timezone, log)
    if len(of_row) and of_row.min() < 0:
        rows = of_row >= 0
        of_row, codes, values = of_row[rows], codes[rows], values[rows]
        sheet.keep(rows)
        log.step("Rows", "Left out empty rows in the hour that clocks skip.")
    table, present = pile_up(sheet, timeline, of_row, codes, values, series, unused, log)
    hints = [*sheet.preamble, *([column.name] for column in found.columns)]
    stack = Stack(place, timeline, list(filter(None, series)), table, present, hints, bool(own))
    return stack, moments.date_order


def _times(sheet: Sheet, options: Options, log: Log) -> tuple[TimeColumns, Moments, Options]:
    """The times of `sheet`, from which the rows that are not readings are dropped."""
    found = find_time_columns(sheet, options)
    if fill_dates_down(found, log):
        found = find_time_columns(sheet, options)
    options = with_zone(options, sheet, found)
    moments = read_moments(sheet, found, options, log)
    if (keep := readings_among(sheet, found, moments, log)) is not None:
        sheet.keep(keep)
        found = find_time_columns(sheet, options)
        moments = read_moments(sheet, found, options, log)
        if not moments.valid.all():
            raise InputError("its times follow no one form. Name their column with --time-column.")
    if not found.columns:
        blank = np.logical_and.reduce([_is_blank(column) for column in sheet.columns])
        if blank.any() and not blank.all():
            sheet.keep(~blank)
            moments = read_moments(sheet, found, options, log)
    else:
        names = [column.name or sheet.title(column) for column in found.columns]
        log.step("Time", f"From {listed(names)}.")
        used = ", ".join(names).split(", ")
        if spare := [name for name in map(sheet.title, found.taken) if name not in used]:
            log.step("Columns", f"About time, and not used: {listed(spare, 12)}.")
    return found, moments, options


def _for_own_table(sheet: Sheet, options: Options, timezone: str | None, log: Log) -> Options:
    """A table that apdray wrote says all about itself, so options meant for its source lapse."""
    log.step("Format", "A table written by apdray: start times, and kW for each user.")
    names = [column.name for column in sheet.columns[1:]]
    picks_users = all(any(matches(user, name) for user in names) for name, _ in options.picks)
    return Options(
        timezone=options.timezone or timezone,
        start=options.start,
        end=options.end,
        time_column="1",
        value_column=options.value_column if picks_users else None,
    )


def _is_blank(column: Column) -> Mask:
    return np.array(list(map(is_blank, column.labels)))[column.codes]


def _as_declared(moments: Moments, minutes: float) -> Moments:
    step = round(minutes * 60)
    if not 0 < step <= 366 * DAY:
        raise InputError(f"its slots are said to last {minutes:g} min. Write the file again.")
    if not moments.dated:
        moments.first.wall = moments.first.wall // (moments.step or step) * step
    return replace(moments, side="start", step=step, timed=True)


def _without_nameless(
    sheet: Sheet, series: list[Series | None], codes: Codes, values: Floats
) -> list[Series | None]:
    nameless = np.array([found is not None and not found.user for found in series])
    if nameless.any():
        rows = (nameless.reshape(-1, values.shape[1])[codes] & ~np.isnan(values)).any(axis=1)
        if rows.any() or not any(found and found.user for found in series):
            raise InputError(
                f"{sheet.place(int(rows.argmax()))} has a reading but names no user. Fill that in, "
                "or delete the row if it is a total."
            )
    return [found if found and found.user else None for found in series]


def _describe_layout(sheet: Sheet, keys: Keys, columns: list[Column], log: Log) -> None:
    names = listed(map(sheet.title, columns), 4)
    if keys.user is not None:
        log.step(
            "Layout",
            f"A row for each reading: users in {sheet.title(keys.user)!r}, values in {names}.",
        )
    elif len(columns) == 1 or keys.registers:
        log.step("Layout", f"A row for each reading, with values in {names}.")
    else:
        log.step("Layout", f"A column for each user or register: {names}.")


def _within_period(moments: Moments, options: Options) -> Mask | None:
    """The moments near enough to the period to matter, or None if all are."""
    if options.start is None and options.end is None:
        return None
    if not moments.dated:
        raise InputError("it has no dates, so --from and --to pick nothing. Leave them out.")
    wall, offset = moments.first.wall, moments.first.offset
    timezone = options.timezone
    if (offset != NONE).all():
        timezone = timezone or zones.matching(wall - offset, offset) or "UTC"
        wall = wall - offset + zones.offsets(wall - offset, timezone)
    period = Period.of(options, timezone)
    lasts = 0 if moments.last is None else (moments.last.wall - moments.first.wall - 1).clip(0)
    return (wall + lasts >= period.start) & (wall <= period.end)


def _only(moments: Moments, inside: Mask, rows: Mask) -> Moments:
    def cut(clock: Clock) -> Clock:
        return Clock(clock.wall[inside], clock.offset[inside])

    return replace(
        moments,
        of_row=(np.cumsum(inside, dtype=np.int32) - 1)[moments.of_row[rows]],
        first=cut(moments.first),
        last=moments.last and cut(moments.last),
    )
