"""Which column of a table holds the limits, and in which unit."""

import re
from typing import Any

import numpy as np

from apdray.io.blame import blame
from apdray.io.meters import sources
from apdray.io.meters.dates import HOUR
from apdray.io.meters.log import Log, listed
from apdray.io.meters.numbers import in_kilo, is_numeric
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Column, Sheet
from apdray.io.meters.stack import Stack
from apdray.io.meters.table import read_sheet
from apdray.io.meters.units import units_in
from apdray.io.meters.value_columns import LOAD
from apdray.io.meters.words import FEEDING, is_energy, words
from apdray.model.checks import Floats
from apdray.model.errors import InputError

_LIMIT = re.compile(r"(?i)limit|capacity|rating|rated|contracted|grenz|(?<![a-z])max")
_NOT_POWER = re.compile(r"(?i)[km]va(?!r)|[(\[_ ](?:k?a|amps?|amperes?|pu)[)\]]?$|%")


def limit_stack(source: Any, options: Options) -> Stack:
    """The times and limits of `source`, without its other quantities."""
    found = list(sources.sheets(source, options, Log()))
    place, sheet, several = found[0]
    with blame(place), np.errstate(all="ignore"):
        if several:
            raise InputError("limits must stand in one table. Give limit_path one file.")
        column = _limit_column(sheet)
        if column is not None:
            sheet.columns = [
                other for other in sheet.columns if other is column or not _is_quantity(other)
            ]
            column.name, column.words = "limit", words(f"value ({column.words.unit or ''})")
        return read_sheet(place, sheet, False, options, Log())[0]


def _is_quantity(column: Column) -> bool:
    return is_numeric(column) and column.words.has("rating", "foreign", "extreme", *LOAD)


def _limit_column(sheet: Sheet) -> Column | None:
    """The one column that is headed like a limit on the power drawn, if there is one."""
    found = [
        column
        for column in filter(_is_quantity, sheet.columns)
        if _LIMIT.search(column.name) and not column.words.has(*FEEDING)
    ]
    found = [column for column in found if not _NOT_POWER.search(column.name)] or found
    units = [
        label for column in sheet.columns if not is_numeric(column) for label in column.labels[:9]
    ]
    headings = [column.name for column in found or sheet.columns]
    for texts in (headings, units, [cell for row in sheet.preamble for cell in row]):
        if any(words(text).unit for text in texts):
            break
        for text in filter(_NOT_POWER.search, texts):
            raise InputError(
                f"{text!r} is not active power. Give the limits in kW; multiply kVA by the power "
                "factor."
            )
    if len(found) > 1:
        raise _several([column.name for column in found])
    return found[0] if found else None


def _several(names: list[str]) -> InputError:
    return InputError(
        f"it has the values {listed(names)}. Keep one column of limits beside the times."
    )


def limits_kw(stack: Stack) -> Floats:
    """The limit at each time of `stack`."""
    places = [at for at, found in enumerate(stack.series) if found.sign == 1]
    if len(places) != 1:
        raise _several([found.register or found.user for found in stack.series])
    above = units_in(stack.preamble)
    if len(above) > 1 and not stack.series[places[0]].unit:
        raise InputError(f"it mentions {listed(above)}. Put the limits' unit in their heading.")
    unit = stack.series[places[0]].unit or (above[0] if above else "kW")
    if is_energy(unit) and stack.timeline.usual != HOUR:
        raise InputError(f"its limits are in {unit}. Give them as power, in kW.")
    return in_kilo(stack.values[:, places[0]], unit)
