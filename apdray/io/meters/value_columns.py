"""Which columns hold readings."""

import re
from fnmatch import fnmatchcase

import numpy as np

from apdray.io.meters.keys import Keys
from apdray.io.meters.log import Log, listed
from apdray.io.meters.numbers import is_blank, is_empty, is_numeric, is_whole, number
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet
from apdray.io.meters.words import DRAWING, FEEDING, words
from apdray.model.errors import InputError

LOAD = ("unit", "value", "net", "cumulative", *DRAWING, *FEEDING)
_LEAST_COUNT = 12  # fewer rising numbers may well be readings


def find_value_columns(
    sheet: Sheet, free: list[Column], keys: Keys, options: Options, log: Log
) -> dict[Column, int | None]:
    """The columns of readings, each with its sign if --value-column gives one."""
    rest = [column for column in free if column not in keys.columns]
    _tell_letters_from_amperes(rest)
    chosen = _picked(sheet, rest, keys, options)
    if not chosen:
        rest = [column for column in rest if column not in keys.spare]
        chosen = dict.fromkeys(_detected(sheet, rest, keys, log))
    if unused := [column.name for column in rest if column.name and column not in chosen]:
        log.step("Columns", f"Not used: {listed(unused, 12)}.")
    return chosen


def _tell_letters_from_amperes(columns: list[Column]) -> None:
    """Beside "Flat (B)", the bracket in "Flat (A)" is no unit."""
    names = {column.name for column in columns}
    for column in columns:
        bare = re.sub(r"[(\[]([Aa])[)\]]", r"\1", column.name)
        if bare != column.name:
            sibling = re.sub(r"(?<=[(\[])[Aa](?=[)\]])", lambda a: chr(ord(a[0]) + 1), column.name)
            if sibling in names and not words(bare).has("aside"):
                column.words = words(bare)


def _picked(
    sheet: Sheet, rest: list[Column], keys: Keys, options: Options
) -> dict[Column, int | None]:
    given = options.value_column
    whole = sheet.named(given) if isinstance(given, str) else None
    if whole and (not given.isdigit() or whole in rest):
        return {whole: None}
    chosen: dict[Column, int | None] = {}
    labels = [label for column in keys.registers for label in column.labels]
    for name, sign in options.picks:
        found = [sheet.named(name)] if sheet.named(name) else []
        found = found or [
            column for column in rest if matches(column.name, name) and _may_match(column, keys)
        ]
        if not found and not any(matches(label, name) for label in labels):
            sheet.require("--value-column", name)
        chosen |= {column: sign for column in found if column}
    return chosen


def _may_match(column: Column, keys: Keys) -> bool:
    """Whether a glob can mean this column: it means no text and no empty margin."""
    return (
        is_numeric(column)
        and column not in keys.spare
        and bool(column.name or not is_empty(column))
    )


def matches(label: str, pattern: str) -> bool:
    """Whether a heading or a register is the one that `pattern` names."""
    label, pattern = label.casefold(), pattern.casefold()
    return label == pattern or fnmatchcase(label, pattern)


def _detected(sheet: Sheet, rest: list[Column], keys: Keys, log: Log) -> list[Column]:
    long = keys.user is not None or bool(keys.registers)
    numeric = [column for column in rest if is_numeric(column) or (not long and _is_spoilt(column))]
    numeric = [column for column in numeric if not _is_index(sheet, column, log)]
    _refuse_multipliers(sheet, numeric)
    empty = {column for column in numeric if is_empty(column)}
    numeric = [column for column in numeric if column.name or column not in empty]
    united = any(column.words.unit and not column.words.has("foreign") for column in numeric)
    found = [column for column in numeric if not _is_other_quantity(column, united)]
    found = [column for column in found if not _is_rating(column, long)] or found
    if (long or any(column.words.has(*LOAD) for column in found)) and set(found) - empty:
        found = [
            column
            for column in found
            if column not in empty or (not long and _is_like_others(column))
        ]
    if not found:
        raise InputError(
            f"found no column of active power or energy among "
            f"{listed(map(sheet.title, sheet.columns), 12)}. Name it with --value-column."
        )
    if long:
        found = _of_each_user(sheet, found, keys, log)
    elif lost := [column for column in numeric if column not in found and column not in empty]:
        if not united and (doubtful := list(filter(_may_be_name, lost))):
            raise _unclear(sheet, [*doubtful, *found])
        if doubtful := list(filter(_is_user_with_remark, lost)):
            raise _unclear(sheet, [*doubtful, *found])
        _note_unused(sheet, lost, log)
    bare = [c for c in found if not (c.words.unit or c in empty or c.words.only("total", "mean"))]
    if bare and any(column.words.unit for column in found):
        raise _unclear(sheet, [*bare, *found])
    return found


def _of_each_user(sheet: Sheet, found: list[Column], keys: Keys, log: Log) -> list[Column]:
    """The columns of readings, where each row is one user's."""
    if len(found) > 1:
        varying = [c for c in found if c.words.unit or not _describes_user(c, keys)]
        if not any(column.words.has(*LOAD) for column in varying):
            varying = [c for c in found if c in varying or c.words.has(*LOAD)]
        found = varying or found
    unknown = [column for column in found if not column.words.has(*LOAD)]
    if len(found) == 1 or not unknown:
        return found
    if len(unknown) == len(found) or not all(map(is_whole, unknown)):
        raise _unclear(sheet, [*unknown, *found])
    _note_unused(sheet, unknown, log)  # whole numbers beside the readings are mostly codes
    return [column for column in found if column not in unknown]


def _note_unused(sheet: Sheet, columns: list[Column], log: Log) -> None:
    names = listed(map(sheet.title, columns))
    log.note(f"Not counted as load: {names}. To count a column, use --value-column.")


def _unclear(sheet: Sheet, columns: list[Column]) -> InputError:
    return InputError(
        f"it is not clear which of {listed(map(sheet.title, columns), 8)} hold readings. Name "
        "those that do with --value-column, separated by commas; '*' names them all."
    )


def _refuse_multipliers(sheet: Sheet, numeric: list[Column]) -> None:
    for column in numeric:
        if column.words.has("multiplier") and any(
            (found := number(label)) and 1 not in found[:2] for label in column.labels
        ):
            raise InputError(
                f"{sheet.title(column)!r} is not always 1. If the readings include it already, "
                "name their column with --value-column; otherwise multiply them by it first."
            )


def _is_spoilt(column: Column) -> bool:
    """Whether a column of text is a user's readings, with remarks in most cells."""
    if column.words.kinds - {"user", "filler", *LOAD}:
        return False
    labels = [label for label in column.labels[:500] if not is_blank(label)]
    return any(map(number, labels)) or (
        len(labels) > 2 and all(number(label.split()[0]) for label in labels)
    )


def _may_be_name(column: Column) -> bool:
    """Whether a heading such as "Gas Works" or "Shop $1" may name a user after all."""
    bare_sign = re.search(r"[€$£¥%](?![^(\[]*[)\]])", column.name)
    return bool(column.words.unknown and (bare_sign or not column.words.has("foreign")))


def _is_user_with_remark(column: Column) -> bool:
    """Whether a heading such as "House 1 (5 kWp)" owes its other quantity to a figure."""
    rest = re.sub(r"[(\[]\d[^)\]]*[)\]]", "", column.name)
    said = words(rest)
    return rest != column.name and said.has("user") and not said.has("foreign", "aside")


def _is_rating(column: Column, long: bool) -> bool:
    return column.words.has("rating") and (long or not column.words.unknown)


def _is_like_others(column: Column) -> bool:
    """Whether an empty column stands for a user whose readings are all missing."""
    return column.words.has(*LOAD) or column.words.numbered or column.words.has("user")


def _is_other_quantity(column: Column, united: bool) -> bool:
    """`united` says that some column has a unit of power or energy in its heading."""
    said = column.words
    if said.has("foreign"):
        return True
    if said.unit or said.has(*DRAWING, *FEEDING):
        return said.has("aside") and not said.unit and not said.unknown
    if united and said.has("aside"):
        return True
    if said.has("aside", "category") and not said.numbered:
        return (said.unknown <= 1 and not said.has("user")) or not said.unknown
    return False


def _is_index(sheet: Sheet, column: Column, log: Log) -> bool:
    """Whether a column numbers the rows."""
    said = column.words
    named = said.has("index") or said.only("id") or column.name == "#"
    if not (named or (column is sheet.columns[0] and len(sheet.columns) > 2)):
        return False
    if not is_whole(column) or said.has("unit") or len(column.labels) < 0.9 * sheet.rows:
        return False
    values = [found.point or 0 for cell in column.labels[:1000] if (found := number(cell))]
    counts = bool((np.abs(np.diff(values)) == 1).sum() >= 0.8 * (len(values) - 1))
    if named or not column.name:
        return counts or column.name.lower() != "index" or max(values) < 2 * sheet.rows
    if counts := counts and sheet.rows >= _LEAST_COUNT:
        log.note(f"Took {column.name!r} for row numbers. To count it, use --value-column.")
    return counts


def _describes_user(column: Column, keys: Keys) -> bool:
    """Whether a column has one value for each user, as a postcode has."""
    if keys.user is None:
        return False
    of_user = np.zeros(len(keys.user.labels), np.int64)
    of_user[keys.user.codes] = column.codes
    return bool((of_user[keys.user.codes] == column.codes).all())
