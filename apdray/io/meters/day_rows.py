"""Tables whose time slots run along the header, turned into a row for each reading."""

import re
from dataclasses import replace

import numpy as np

from apdray.io.meters import sizes
from apdray.io.meters.dates import DAY, clock, split_range, stamp
from apdray.io.meters.log import Log
from apdray.io.meters.numbers import is_blank, is_empty, is_numeric, read_numbers
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet
from apdray.io.meters.time_columns import find_time_columns
from apdray.io.meters.time_parts import CALENDAR, written_parts
from apdray.io.meters.words import words
from apdray.model.errors import InputError

READINGS = "readings"  # the heading of the new column of values

_COUNTS = {per_hour * hours for per_hour in (1, 2, 4, 6, 12) for hours in (24, 25)}
_UNIT = re.compile(r"(?i)[ _(\[]*(?<![a-z])[km]?wh?(?![a-z])[ _)\]]*")


def unfold(sheet: Sheet, options: Options, log: Log) -> Sheet | None:
    """`sheet` with a row for each reading, or None if its columns are not time slots."""
    slots, heading = _timed_headings(sheet), "time"
    if not slots:
        slots, heading = _numbered_headings(sheet, options), "period"
    if not slots:
        return None
    columns = list(slots)
    others = [column for column in sheet.columns if column not in slots]
    _drop_headings_and_notes(sheet, columns)
    values, units = read_numbers(sheet, columns, options.decimal)
    sizes.check_cells(*values.shape)
    stated = {words(column.name).unit for column in columns} | set(units)
    if len(stated - {None}) > 1:
        raise InputError("the columns of time slots have different units. Give them all one.")
    labels = list(slots.values())
    rows, places = np.nonzero(~(np.isnan(values) & _is_spare(labels, heading)))
    name = " ".join([READINGS, *filter(None, stated)])
    unfolded = [column.take(rows) for column in others if not _is_summary(column)]
    unfolded += [
        Column.of_text(heading, places.astype(np.int32), labels).take(slice(None)),
        Column(name, values[rows, places]),
    ]
    dated = (first := stamp(labels[0])) and first.day
    log.step("Layout", f"A row for each {'user' if dated else 'day'}, a column for each time slot.")
    return replace(sheet, columns=unfolded, rows=len(rows), lines=sheet.line_numbers()[rows])


def _timed_headings(sheet: Sheet) -> dict[Column, str]:
    found = {}
    for column in sheet.columns:
        if ":" in column.name or column.name[:1].isdigit():
            text = _UNIT.sub("", column.name)
            text = text.replace(".", ":") if re.fullmatch(r"\d\d?\.[0-5][05]", text) else text
            if stamp(text) or split_range(text):
                found[column] = text
    if len(found) < 2 or not all(map(is_numeric, list(found)[:3])):
        return {}
    *_, last = found
    first, end = clock(next(iter(found.values()))), clock(found[last])
    if first and end and end.seconds == 0:
        found[last] = "24:00"
    return found


def _numbered_headings(sheet: Sheet, options: Options) -> dict[Column, str]:
    """Columns such as H1 to H24, beside a date without a time."""
    if len(sheet.columns) <= 24:
        return {}
    headless = not any(column.name for column in sheet.columns)
    found = {}
    for column in sheet.columns:
        match = re.fullmatch(r"(\D{0,12}?)(\d{1,3})\D{0,8}", column.name)
        prefix = match and match[1].strip(" _-#")
        if match and (len(prefix or "") <= 2 or words(match[1]).only(*CALENDAR, "unit", "value")):
            found[column] = str(int(match[2]))
    numbers = list(map(int, found.values()))
    if not headless and (
        len(numbers) not in _COUNTS or numbers != list(range(min(numbers[0], 1), numbers[-1] + 1))
    ):
        return {}
    rest = [column for column in sheet.columns if column not in found]
    kinds = [part.kind for column in rest for part in written_parts(column)]
    if set(kinds) - {"date"} or not (
        rest and _has_only_dates(replace(sheet, columns=rest), options)
    ):
        return {}
    if headless:
        raise InputError(
            "each row has a date and many numbers, but no header says if they are users or time "
            "slots. Add a header, with times such as 00:30 over time slots."
        )
    return found


def _has_only_dates(sheet: Sheet, options: Options) -> bool:
    try:
        found = find_time_columns(sheet, options)
    except InputError:
        return False
    return [part.kind for part in found.first] == ["date"] and found.counter is None


def _drop_headings_and_notes(sheet: Sheet, columns: list[Column]) -> None:
    """Drop empty rows and repeats of the header, which would otherwise pass for readings."""
    empty, heading = np.ones(sheet.rows, bool), np.ones(sheet.rows, bool)
    for column in columns:
        if column.numbers is not None:
            empty &= np.isnan(column.numbers)
            heading &= column.numbers == (int(column.name) if column.name.isdigit() else np.nan)
        else:
            empty &= np.array(list(map(is_blank, column.labels)))[column.codes]
            heading &= np.array([label == column.name for label in column.labels])[column.codes]
    for column in sheet.columns:  # a day without any reading is still a day
        if column not in columns and column.numbers is None:
            empty &= np.array([stamp(label) is None for label in column.labels])[column.codes]
    if (empty | heading).any() and not (empty | heading).all():
        sheet.keep(~(empty | heading))


def _is_spare(labels: list[str], heading: str) -> list[bool]:
    """The columns that only a day of 25 hours fills."""
    if heading == "time":
        return [label in labels[:place] for place, label in enumerate(labels)]
    usual = len(labels) if DAY % len(labels) == 0 and len(labels) % 25 else len(labels) * 24 // 25
    return [place >= usual for place in range(len(labels))]


def _is_summary(column: Column) -> bool:
    return is_empty(column) or (
        column.words.has("total", "mean", "extreme", "unit") and is_numeric(column)
    )
