"""Which columns hold readings."""

from fnmatch import fnmatchcase

import numpy as np

from apdray.io.meters.keys import Keys
from apdray.io.meters.log import Log, listed
from apdray.io.meters.numbers import is_empty, is_numeric, is_whole, number
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet
from apdray.io.meters.words import DRAWING, FEEDING
from apdray.model.errors import InputError

LOAD = ("unit", "value", "net", "cumulative", *DRAWING, *FEEDING)


def find_value_columns(
    sheet: Sheet, free: list[Column], keys: Keys, options: Options, log: Log
) -> dict[Column, int | None]:
    """The columns of readings, each with its sign if --value-column gives one."""
    rest = [column for column in free if column not in keys.columns]
    chosen = _picked(sheet, rest, keys, options)
    if not chosen:
        rest = [column for column in rest if column not in keys.spare]
        chosen = dict.fromkeys(_detected(sheet, rest, keys, log))
    if unused := [column.name for column in rest if column.name and column not in chosen]:
        log.step("Columns", f"Not used: {listed(unused, 12)}.")
    return chosen


def _picked(
    sheet: Sheet, rest: list[Column], keys: Keys, options: Options
) -> dict[Column, int | None]:
    if isinstance(options.value_column, str) and (whole := sheet.named(options.value_column)):
        if not options.value_column.isdigit() or whole in rest:
            return {whole: None}
    chosen: dict[Column, int | None] = {}
    labels = [label for column in keys.registers for label in column.labels]
    for name, sign in options.picks:
        found = [sheet.named(name)] if sheet.named(name) else []
        found = found or [column for column in rest if matches(column.name, name)]
        if not found and not any(matches(label, name) for label in labels):
            sheet.require("--value-column", name)
        chosen |= {column: sign for column in found if column}
    return chosen


def matches(label: str, pattern: str) -> bool:
    """Whether a heading or a register is the one that `pattern` names."""
    label, pattern = label.casefold(), pattern.casefold()
    return label == pattern or fnmatchcase(label, pattern)


def _detected(sheet: Sheet, rest: list[Column], keys: Keys, log: Log) -> list[Column]:
    numeric = [column for column in rest if is_numeric(column) and not _is_index(sheet, column)]
    empty = {column for column in numeric if is_empty(column)}
    numeric = [column for column in numeric if column.name or column not in empty]
    found = [column for column in numeric if not _is_other_quantity(column)]
    described = [column for column in found if column.words.has(*LOAD)]
    long = keys.user is not None or bool(keys.registers)
    if (long or described) and set(found) - empty:
        found = [
            column
            for column in found
            if column not in empty or (not long and _is_like_others(column, described))
        ]
    if not found:
        raise InputError(
            f"found no column of readings among {listed(map(sheet.title, sheet.columns), 12)}. "
            "Name it with --value-column."
        )
    described = [column for column in found if column.words.has(*LOAD)]
    if long and described:
        found = described
    elif long and len(found) > 1:
        found = [column for column in found if not _describes_user(column, keys)] or found
    with_unit = [column for column in found if column.words.unit]
    without = [column for column in found if not column.words.has(*LOAD, "total", "mean")]
    if (long and len(found) > 1 and not described) or (with_unit and without):
        raise InputError(
            f"it is not clear which of {listed(map(sheet.title, [*without, *found]), 8)} hold "
            "readings. Name those that do with --value-column, separated by commas."
        )
    if not long and (lost := [c.name for c in numeric if c not in found and c not in empty]):
        log.note(f"Not counted as load: {listed(lost)}. To count a column, use --value-column.")
    return found


def _is_like_others(column: Column, described: list[Column]) -> bool:
    """Whether an empty column stands for a user whose readings are all missing."""
    return column.words.has(*LOAD) or column.words.numbered or column.words.has("user")


def _is_other_quantity(column: Column) -> bool:
    said = column.words
    if said.has("foreign"):
        return True
    if said.unit or said.has(*DRAWING, *FEEDING):
        return said.has("aside") and not said.unit and not said.unknown
    if said.has("aside", "category") and not said.numbered:
        return (said.unknown <= 1 and not said.has("user")) or not said.unknown
    return False


def _is_index(sheet: Sheet, column: Column) -> bool:
    """Whether a column numbers the rows."""
    said = column.words
    named = said.has("index") or said.only("id") or column.name == "#"
    if not (named or (column is sheet.columns[0] and len(sheet.columns) > 2)):
        return False
    if not is_whole(column) or said.has("unit") or len(column.labels) < 0.9 * sheet.rows:
        return False
    values = [found.point or 0 for cell in column.labels[:1000] if (found := number(cell))]
    counts = bool((np.abs(np.diff(values)) == 1).sum() >= 0.8 * (len(values) - 1))
    return (
        counts
        or not column.name
        or (named and column.name.lower() != "index")
        or (max(values) < 2 * sheet.rows and named)
    )


def _describes_user(column: Column, keys: Keys) -> bool:
    """Whether a column has one value for each user, as a postcode has."""
    if keys.user is None:
        return False
    of_user = np.zeros(len(keys.user.labels), np.int64)
    of_user[keys.user.codes] = column.codes
    return bool((of_user[keys.user.codes] == column.codes).all())
