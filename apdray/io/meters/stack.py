"""One sheet's readings, sorted into a table of times by series."""

from dataclasses import dataclass

import numpy as np

from apdray.io.meters import sizes, zones
from apdray.io.meters.dates import HOUR
from apdray.io.meters.log import Log, counted, listed, moment
from apdray.io.meters.numbers import is_whole
from apdray.io.meters.series import Series
from apdray.io.meters.sheet import Codes, Column, Mask, Sheet
from apdray.io.meters.timeline import Timeline
from apdray.model.checks import Floats
from apdray.model.errors import InputError


@dataclass
class Stack:
    """`values` has a row for each time of `timeline` and a column for each of `series`.

    `present` tells a row that holds no value from a row that is not there. It is None if all are.
    An `own` table is one that apdray wrote.
    """

    place: str
    timeline: Timeline
    series: list[Series]
    values: Floats
    present: Mask | None
    preamble: list[list[str]]
    own: bool = False


def pile_up(
    sheet: Sheet,
    timeline: Timeline,
    of_row: Codes,
    keys: Codes,
    values: Floats,
    series: list[Series | None],
    unused: list[Column],
    log: Log,
) -> tuple[Floats, Mask | None]:
    """The table and its presence. Rows with the same time and keys must agree."""
    times, columns = len(timeline.stamps), values.shape[1]
    count = len(series) // columns
    sizes.check_cells(times, len(series))
    flat = of_row.astype(np.int64)
    flat *= count
    flat += keys
    present = np.zeros(times * count, bool)
    present[flat] = True
    filled = int(np.count_nonzero(present))
    table = np.empty((len(present), columns))
    if filled < len(present):
        table.fill(np.nan)
    if columns == 1:
        table[:, 0][flat] = values[:, 0]
    else:
        table[flat] = values
    if filled < len(flat):
        _refuse_repeated_hour(timeline, flat, present.reshape(times, count))
        if clash := _clash(table, flat, values, series) or _twins(flat, values, series, unused):
            raise _conflict(sheet, timeline, of_row, values, series, keys, unused, *clash)
        log.step("Rows", f"Counted {counted(len(flat) - filled, 'repeated row')} once.")
    table = table.reshape(times, len(series))
    wanted = [place for place, found in enumerate(series) if found]
    table = table if len(wanted) == len(series) else table[:, wanted]
    if filled == len(present):
        return table, None
    return table, present.reshape(times, count)[:, np.array(wanted) // columns]


def _clash(
    table: Floats, flat: Codes, values: Floats, series: list[Series | None]
) -> tuple[int, int, int] | None:
    """Two rows that disagree, and the column. A value beats a blank, which mends `table`."""
    rows, columns = np.nonzero((table[flat] != values) & ~np.isnan(values))
    blank = np.isnan(table[flat[rows], columns])
    table[flat[rows[blank]], columns[blank]] = values[rows[blank], columns[blank]]
    wanted = np.array([found is not None for found in series]).reshape(-1, values.shape[1])
    wrong = ~np.isclose(table[flat[rows], columns], values[rows, columns], rtol=1e-12, atol=0)
    wrong &= wanted[flat[rows] % len(wanted), columns]
    if not wrong.any():
        return None
    row, column = int(rows[wrong][0]), int(columns[wrong][0])
    other = np.flatnonzero((flat == flat[row]) & (values[:, column] == table[flat[row], column]))
    return min(row, int(other[0])), max(row, int(other[0])), column


def _twins(
    flat: Codes, values: Floats, series: list[Series | None], unused: list[Column]
) -> tuple[int, int, int] | None:
    """Two rows that agree in their readings, but may be those of two meters or phases."""
    wanted = np.array([found is not None for found in series]).reshape(-1, values.shape[1])
    for column in unused:
        said = column.words
        if said.has("aside", "index", "bookkeeping", "foreign") or 1.1 * len(column.labels) > len(
            flat
        ):
            continue
        if column.name in ("", "#") and is_whole(column):  # row numbers
            continue
        rows = np.flatnonzero((np.nan_to_num(values) != 0).any(axis=1))
        rows = rows[wanted[flat[rows] % len(wanted)].any(axis=1)]
        last = np.zeros(flat.max() + 1, np.int64)
        last[flat[rows]] = rows
        if (differ := rows[column.codes[last[flat[rows]]] != column.codes[rows]]).size:
            row = int(differ[0])
            return row, int(last[flat[row]]), int(wanted[flat[row] % len(wanted)].argmax())
    return None


def _refuse_repeated_hour(timeline: Timeline, flat: Codes, present: Mask) -> None:
    """The hour that occurs twice in autumn is data, even where both give the same values."""
    if timeline.aware or not timeline.dated:
        return
    stamps = timeline.stamps
    rows = np.bincount(flat // len(present[0]), minlength=len(stamps))
    for at in np.flatnonzero(rows > present.sum(axis=1)).tolist():
        if not zones.may_change(wall := int(stamps[at])):
            continue
        low, high = np.searchsorted(stamps, [wall - 3 * HOUR, wall + 3 * HOUR])
        near = rows[low:high]
        stands_out = rows[at] > near.min() or np.ptp(stamps[low:high]) < HOUR
        if stands_out and (zones.changing_at(wall, False) or zones.changing_at(wall - 1, False)):
            raise zones.ask(wall, "an hour occurs twice")


def _conflict(
    sheet: Sheet,
    timeline: Timeline,
    of_row: Codes,
    values: Floats,
    series: list[Series | None],
    keys: Codes,
    unused: list[Column],
    one: int,
    other: int,
    column: int,
) -> InputError:
    found = series[keys[one] * values.shape[1] + column]
    stamp = int(timeline.stamps[of_row[one]])
    remedy = "Delete the wrong one."
    differing = [column for column in unused if column.cell(one) != column.cell(other)]
    if differing:
        cells = listed([differing[0].cell(one), differing[0].cell(other)])
        remedy = (
            f"They differ in {sheet.title(differing[0])!r}: {cells}. If these are users, give "
            "--user-column. If they are registers, list them in --value-column, with a minus "
            "before any to subtract. Otherwise delete the wrong row."
        )
    elif not timeline.aware:
        remedy += " If clocks changed then, give --timezone."
    return InputError(
        f"{sheet.place(one)} and {sheet.place(other)} give {found.user if found else ''!r} two "
        f"readings at {moment(stamp)}{' UTC' * timeline.aware}: {values[one, column]:.10g} and "
        f"{values[other, column]:.10g}. {remedy}"
    )
