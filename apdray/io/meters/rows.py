"""Rows that are not readings: blanks, notes, repeated headers and totals."""

import numpy as np

from apdray.io.meters.log import Log, counted
from apdray.io.meters.moments import Moments
from apdray.io.meters.numbers import is_blank, is_numeric, number
from apdray.io.meters.sheet import Column, Mask, Sheet
from apdray.io.meters.time_columns import TimeColumns
from apdray.io.meters.words import DRAWING, FEEDING, words
from apdray.model.checks import Floats
from apdray.model.errors import InputError

_TOTAL = {"total", "filler", "time", "period", "day", "month", "year", "part", "rating"}


def readings_among(sheet: Sheet, found: TimeColumns, moments: Moments, log: Log) -> Mask | None:
    """Which rows are readings, or None if all are."""
    texts = [
        column
        for column in sheet.columns
        if column.numbers is None and column not in found.taken and 1 < len(column.labels) < 50
    ]
    marked = [mask for column in texts if (mask := _marked_as_total(column, moments)) is not None]
    dropped = ~moments.valid | _day_totals(moments)
    if not dropped.any() and not marked:
        return None
    keep = ~dropped[moments.of_row]
    timeless = np.flatnonzero(~moments.valid[moments.of_row])
    totals = sheet.rows - int(np.count_nonzero(keep)) - len(timeless)
    others = [column for column in sheet.columns if column not in found.taken]
    for row in timeless[_filled(sheet, timeless)].tolist():
        if _is_total(sheet, row, found.columns, others, keep):
            totals += 1
        else:
            _heed_note(sheet, row, keep)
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


def fill_dates_down(found: TimeColumns, log: Log) -> bool:
    """Give each row its date, where only the first row of a day has it, as with merged cells."""
    if [part.kind for part in found.first] != ["date", "clock"]:
        return False
    days, clocks = found.first
    column = days.column
    if column.numbers is not None or "" not in column.labels:
        return False
    blank = column.codes == column.labels.index("")
    seconds = np.array([(time.seconds or 0) if time else -1 for time in clocks.stamps])
    seconds = seconds[clocks.column.codes]
    opening = seconds[~blank & (seconds >= 0)]
    if blank[0] or not len(opening) or (opening[1:] > opening[0]).any():
        return False
    # A midnight further down may belong to either day.
    empty = blank & (seconds > opening.min())
    if empty.mean() <= 0.5:
        return False
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    filled = vars(column.take(np.where(empty, above, np.arange(len(blank)))))
    vars(column).clear()
    vars(column).update(filled)
    log.step("Time", "A row without a date has that of the row above.")
    return True


def without_placeholders(values: Floats, unused: list[Column], log: Log) -> Floats:
    """`values` without the zeros that a status column calls missing."""
    for column in unused:
        if column.numbers is None and column.words.has("aside") and len(column.labels) < 50:
            lacking = np.array([words(label).has("lacking") for label in column.labels])
            if lacking.any() and (zeros := lacking[column.codes, None] & (values == 0)).any():
                log.step("Rows", f"Zeros that {column.name!r} calls missing are missing.")
                values = np.where(zeros, np.nan, values)
    return values


def _marked_as_total(column: Column, moments: Moments) -> Mask | None:
    said = [words(label) for label in column.labels]
    total = np.array([word.only("total") and word.kinds <= _TOTAL for word in said])
    if total.all() or not total.any():
        return None
    rows = total[column.codes]
    # A total at most times is a register, and may be the only one that a user has.
    times = len(np.unique(moments.of_row[rows & moments.valid[moments.of_row]]))
    is_register = times > max(1, len(moments.valid) / 4) and not column.words.has("user", "id")
    return None if is_register else rows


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
    worded = time[:1].isalpha() and not any(map(str.isdigit, time))
    if after and (worded or (not time and _sums_up(numbers[-1], row, keep))):
        return True
    raise InputError(
        f"{sheet.place(row)}: {time[:60]!r} is not a date and time like the others, but the row "
        "has a reading. Correct the time or delete the row; for the order of day and month, give "
        "--date-order."
    )


def _heed_note(sheet: Sheet, row: int, keep: Mask) -> None:
    """A note under the readings may state their unit. One among them may start another table."""
    cells = [cell for column in sheet.columns if (cell := column.cell(row))]
    names = {column.name.casefold() for column in sheet.columns}
    if cells[0].casefold() in names or cells in [list(filter(None, r)) for r in sheet.preamble]:
        return
    if not keep[row:].any():
        sheet.preamble.append(cells)
    elif keep[:row].any() and words(" ".join(cells)).has("user", "id", "unit", *DRAWING, *FEEDING):
        raise InputError(
            f"{sheet.place(row)} may start another table, with {' '.join(cells)[:60]!r}. Put each "
            "table in a file of its own, in one folder, or delete that row."
        )


def _sums_up(column: Column, row: int, keep: Mask) -> bool:
    if column.numbers is None:
        return False
    return bool(np.isclose(np.nansum(column.numbers[keep]), column.numbers[row], rtol=1e-3))
