"""Rows that are not readings: blanks, notes, repeated headers and totals."""

import numpy as np

from apdray.io.meters.log import Log, counted
from apdray.io.meters.moments import Moments
from apdray.io.meters.numbers import is_blank, is_numeric, number
from apdray.io.meters.sheet import Column, Mask, Sheet
from apdray.io.meters.time_columns import TimeColumns
from apdray.io.meters.words import words
from apdray.model.errors import InputError


def readings_among(sheet: Sheet, found: TimeColumns, moments: Moments, log: Log) -> Mask | None:
    """Which rows are readings, or None if all are."""
    texts = [
        column
        for column in sheet.columns
        if column.numbers is None and column not in found.taken and 1 < len(column.labels) < 50
    ]
    marked = [mask for column in texts if (mask := _marked_as_total(column)) is not None]
    dropped = ~moments.valid | _day_totals(moments)
    if not dropped.any() and not marked:
        return None
    keep = ~dropped[moments.of_row]
    timeless = np.flatnonzero(~moments.valid[moments.of_row])
    totals = sheet.rows - int(np.count_nonzero(keep)) - len(timeless)
    others = [column for column in sheet.columns if column not in found.taken]
    for row in timeless[_filled(sheet, timeless)].tolist():
        totals += _is_total(sheet, row, found.columns, others, keep)
    for mask in marked:
        totals += int(np.count_nonzero(keep & mask))
        keep &= ~mask
    if not keep.any():
        raise InputError("no row has both a time and a reading. Check --time-column.")
    if totals:
        log.step("Rows", f"Left out {counted(totals, 'row')} of totals.")
    if blank := sheet.rows - int(np.count_nonzero(keep)) - totals:
        log.step("Rows", f"Left out {counted(blank, 'row')} without a time or a reading.")
    return keep


def _marked_as_total(column: Column) -> Mask | None:
    said = [words(label) for label in column.labels]
    total = np.array([word.only("total") and word.kinds <= _TOTAL for word in said])
    return total[column.codes] if total.any() and not total.all() else None


_TOTAL = {"total", "filler", "time", "period", "day", "month", "year", "part"}


def _day_totals(moments: Moments) -> Mask:
    """Bare dates, where the same midnights also occur with a time of day."""
    wall = moments.first.wall
    if moments.last is not None or not moments.bare.any():
        return np.zeros(len(wall), bool)
    return moments.bare & np.isin(wall, wall[moments.valid & ~moments.bare])


def _filled(sheet: Sheet, rows: np.ndarray) -> Mask:
    filled = np.zeros(len(rows), bool)
    for column in sheet.columns:
        if column.numbers is None:
            filled |= np.array([not is_blank(label) for label in column.labels])[column.codes[rows]]
        else:
            filled |= ~np.isnan(column.numbers[rows])
    return filled


def _is_total(
    sheet: Sheet, row: int, times: list[Column], others: list[Column], keep: Mask
) -> bool:
    """Whether a row without a time is a total, rather than a note. Anything else is an error."""
    cells = {column: column.cell(row) for column in others}
    time = " ".join(column.cell(row) for column in times).strip()
    if times[0].name and times[0].cell(row).casefold() == times[0].name.casefold():
        for column, cell in cells.items():
            if " ".join(cell.split()).casefold() not in (column.name.casefold(), ""):
                raise InputError(
                    f"{sheet.place(row)} starts another table, with {cell!r} in place of "
                    f"{column.name!r}. Put each table in a file of its own, in one folder."
                )
        return False
    numbers = [column for column, cell in cells.items() if number(cell) and is_numeric(column)]
    if not numbers:
        return False
    labels = [time, *(cell for cell in cells.values() if not number(cell))]
    if any(words(label).has("total", "mean", "extreme") for label in labels):
        return True
    after = not keep[row:].any()
    if after and not any(map(str.isdigit, time)) and (time or _sums_up(numbers[-1], row, keep)):
        return True
    raise InputError(
        f"{sheet.place(row)}: {time[:60]!r} is not a date and time like the others, but the row "
        "has a reading. Correct the time or delete the row; for the order of day and month, give "
        "--date-order."
    )


def _sums_up(column: Column, row: int, keep: Mask) -> bool:
    if column.numbers is None:
        return False
    return bool(np.isclose(np.nansum(column.numbers[keep]), column.numbers[row], rtol=1e-3))
