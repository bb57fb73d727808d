"""The columns that say whose reading a row holds, from which register, and in which unit."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np

from apdray.io.meters import sizes
from apdray.io.meters.log import Log, listed
from apdray.io.meters.moments import Moments
from apdray.io.meters.numbers import is_blank, is_empty, is_numeric, is_whole
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet, combine
from apdray.io.meters.words import DRAWING, FEEDING, words

_MOST_REGISTERS = 40


@dataclass
class Keys:
    """`spare` are further columns that name a user. They are not readings either."""

    user: Column | None = None
    registers: list[Column] = field(default_factory=list)
    unit: Column | None = None
    spare: list[Column] = field(default_factory=list)

    @property
    def columns(self) -> list[Column]:
        found = [self.user, *self.registers, self.unit]
        return list(dict.fromkeys(column for column in found if column))


def find_keys(
    sheet: Sheet, free: list[Column], moments: Moments, options: Options, log: Log
) -> Keys:
    """The keys among the columns `free`."""
    keys = Keys()
    repeated = sheet.rows >= 1.5 * len(moments.valid)
    texts = [column for column in free if column.numbers is None and not is_numeric(column)]
    keys.spare = [column for column in free if _names_users(column, free, texts, repeated, moments)]
    if options.user_column is not None:
        keys.user = sheet.require("--user-column", options.user_column)
    few = [
        column
        for column in free
        if column.numbers is None
        and len(column.labels) <= _MOST_REGISTERS
        and column not in (*keys.spare, keys.user)
    ]
    united = any(column.words.unit for column in free)
    keys.unit = next((column for column in few if _holds_units(column, united)), None)
    picked = [name for name, _ in options.picks if not sheet.named(name)]
    keys.registers = [
        column
        for column in few
        if column is not keys.unit and column in texts and _holds_registers(column, picked, log)
    ]

    def repeats(*more: Column) -> int:
        return _repeats([*keys.columns, *more], moments, sheet.rows)

    if keys.user is None and keys.spare:
        varied = [column for column in keys.spare if len(column.labels) > 1] or keys.spare[:1]
        keys.user = varied[0]
        if len(keys.spare) > 1:
            keys.user = None
            left = {column: repeats(column) for column in keys.spare}
            enough = min(left.values()) + sheet.rows // 100
            fit = [column for column in keys.spare if left[column] <= enough]
            if not any(column.words.has("id") for column in fit):
                fit = [column for column in fit if column in varied] or fit
            keys.user = min(fit, key=lambda column: len(column.labels))
    rest = [column for column in free if column not in (*keys.columns, *keys.spare)]
    tariffs = [column for column in rest if column in few and _holds_tariffs(column)]
    if repeated and (tariffs or keys.user is None) and 4 * (before := repeats()) > sheet.rows:
        if keys.user is None:
            others = [column for column in rest if column not in tariffs]
            keys.user = _tells_rows_apart(sheet, others, texts, keys, moments, before)
            if keys.user and not keys.user.name:
                log.step("Users", f"Took {sheet.title(keys.user)!r} for the users' names.")
            elif keys.user:
                log.note(
                    f"Took the column {keys.user.name!r} for the users' names: "
                    f"{listed(keys.user.labels, 3)}. If that is wrong, give --user-column, or "
                    "name registers with --value-column."
                )
        if tariffs and 10 * repeats(tariffs[0]) < repeats():
            keys.registers.append(tariffs[0])
    return keys


def _names_users(
    column: Column, free: list[Column], texts: list[Column], repeated: bool, moments: Moments
) -> bool:
    said = column.words
    if not said.has("user", "id") or said.numbered or is_empty(column):
        return False
    if said.has("unit", "value", "category", "foreign", "aside", "cumulative", *DRAWING, *FEEDING):
        return False
    if column not in texts and not is_whole(column):
        return False
    if len(column.labels) == len(moments.of_row) and len(moments.valid) > 1:
        return False  # it counts the rows
    if column in texts or (repeated and (said.has("id") or not said.unknown)):
        return True
    described = any(other.words.has("unit", "value", "consume", "import") for other in free)
    digits = min(map(len, column.labels[:5]))
    known = not said.unknown and (said.has("id") or described or digits > 5)
    return len(column.labels) <= 3 and (known or digits > 9)


def _labels(column: Column) -> list[str]:
    return [label for label in column.labels if not is_blank(label)]


def _holds_units(column: Column, united: bool) -> bool:
    """`united` says that a heading has a unit. Then a column of units must be headed as one."""
    if not column.words.has("measure") and (united or column.words.has("aside")):
        return False
    # A lone W is also a wing, and the status of a true value in German exports.
    labels = [label for label in _labels(column) if len(label) > 1 or column.words.has("measure")]
    said = [words(label) for label in labels]
    directed = any(word.has(*DRAWING, *FEEDING) for word in said)
    return not directed and any(word.only("unit", "foreign") for word in said)


def _holds_registers(column: Column, picked: list[str], log: Log) -> bool:
    labels = _labels(column)
    if any(fnmatchcase(label.casefold(), name.casefold()) for label in labels for name in picked):
        return True
    said = [words(label) for label in labels]
    draws = any(word.has(*DRAWING) or word.only("value") for word in said)
    feeds = any(word.has(*FEEDING) for word in said)
    other = any(word.has("foreign", "net") or word.only("aside") for word in said)
    known = all(word.has(*DRAWING, *FEEDING, "foreign", "net", "aside", "value") for word in said)
    if column.words.has("aside") and not (feeds or column.words.has("category")):
        return False  # a status such as "No consumption"
    if draws and known:
        plain = all(word.has(*DRAWING, "value") and not word.unknown for word in said)
        return feeds or other or (plain and len(said) > 1) or any(word.unit for word in said)
    if said and all(word.only("export") for word in said):
        return not column.words.has("aside")  # a tariff may be called so
    if feeds and column.words.has("category"):
        log.note(
            f"The column {column.name!r} holds {listed(labels)}, and all were counted as load. "
            "To subtract one, list them in --value-column with a minus before it."
        )
    return False


def _holds_tariffs(column: Column) -> bool:
    said = [words(label) for label in _labels(column)]
    return len(said) > 1 and all(word.has("part") or word.only("total") for word in said)


def _repeats(columns: list[Column], moments: Moments, rows: int) -> int:
    """How many rows have the time and the labels of an earlier row."""
    codes, parts = combine(columns, rows)
    count = len(parts[0]) if parts else 1
    flat = moments.of_row.astype(np.int64) * count + codes
    if count * len(moments.valid) > sizes.MOST_CELLS:
        return rows - len(np.unique(flat))
    seen = np.zeros(count * len(moments.valid), bool)
    seen[flat] = True
    return rows - int(np.count_nonzero(seen))


def _tells_rows_apart(
    sheet: Sheet, rest: list[Column], texts: list[Column], keys: Keys, moments: Moments, before: int
) -> Column | None:
    """A column under any heading that has each of its labels once at most times."""
    for column in rest[:12]:
        if column.words.has("aside", "category", "unit", "value") or not (
            column in texts or is_whole(column)
        ):
            continue
        dense = (
            len(column.labels) * len(moments.valid) <= (20 if column in texts else 2) * sheet.rows
        )
        few = 2 * len(column.labels) <= sheet.rows or len(moments.valid) == 1
        if dense and few and 5 * _repeats([*keys.columns, column], moments, sheet.rows) < before:
            return column
    return None
