"""Times that are spread over several columns: year, month, day, hour, minute, AM and PM."""

from apdray.io.meters.dates import stamp
from apdray.io.meters.sheet import Column, Sheet, combine
from apdray.io.meters.time_parts import Part


def from_fields(named: list[Column], taken: list[Column]) -> list[Part]:
    """One part from columns for the year, the month, the day, and perhaps hour and minute."""
    fields = [
        next((column for column in named if column.words.has(kind)), None)
        for kind in ("year", "month", "day", "hour", "minute")
    ]
    columns = [column for column in fields[: 5 if all(fields) else 3] if column]
    if not all(fields[:3]):
        return []
    taken += columns
    form, kind = ("{}-{}-{} {}:{:0>2}", "datetime") if len(columns) == 5 else ("{}-{}-{}", "date")
    return [_joined(columns, form, kind)]


def from_hour_and_minute(named: list[Column], taken: list[Column]) -> list[Part]:
    """The time of day from a column of hours and one of minutes."""
    columns = [
        next((column for column in named if column.words.has(kind) and column not in taken), None)
        for kind in ("hour", "minute")
    ]
    if not (columns[0] and columns[1]) or columns[0] is columns[1]:
        return []
    taken += [columns[0], columns[1]]
    return [_joined(taken[-2:], "{}:{:0>2}", "clock")]


def with_half_days(sheet: Sheet, parts: list[Part], taken: list[Column]) -> list[Part]:
    """Join each time with the column of AM and PM that follows it."""
    for place, part in enumerate(parts):
        after = sheet.columns.index(part.column) + 1 if part.column in sheet.columns else 0
        half = sheet.columns[after] if 0 < after < len(sheet.columns) else None
        if half and half.numbers is None and {"AM", "PM"} & set(map(str.upper, half.labels[:3])):
            parts[place] = _joined([part.column, half], "{} {}", part.kind, part.side)
            taken.append(half)
    return parts


def _joined(columns: list[Column], form: str, kind: str, side: str | None = None) -> Part:
    """One part from several columns, whose cells are put into `form`."""
    codes, places = combine(columns, len(columns[0].codes))
    cells = [
        [column.labels[code] for code in place]
        for column, place in zip(columns, places, strict=True)
    ]
    labels = [form.format(*row) for row in zip(*cells, strict=True)]
    joined = Column(", ".join(column.name for column in columns), text=(codes, labels))
    return Part(joined, kind, side, stamp)
