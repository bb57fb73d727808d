"""Where the readings begin in the first rows of a file, and which rows name their columns."""

from collections import Counter
from dataclasses import dataclass

from apdray.io.meters.dates import split_range, stamp
from apdray.io.meters.numbers import number
from apdray.io.meters.words import words
from apdray.model.errors import InputError

SAMPLE_ROWS = 200

Row = list[str]


@dataclass(frozen=True)
class Header:
    """`names` is empty without a header. `first` is the index of the first row of readings."""

    names: list[str]
    first: int
    preamble: list[Row]


class NoReadings(InputError):
    """Rows that hold no table of readings."""


def time_place(row: Row) -> int | None:
    """The index of a row's first date, or else of its first time of day."""
    clock = None
    for place in _places(row):
        if found := _time(row[place]):
            if found == "date":
                return place
            clock = place if clock is None else clock
    return clock


def width(row: Row) -> int:
    """The number of cells up to the last that is not empty."""
    return next((place + 1 for place in range(len(row) - 1, -1, -1) if row[place]), 0)


def find_header(rows: list[Row]) -> Header:
    """The header of a table that begins with `rows`."""
    lines = [line for line, row in enumerate(rows) if any(cell.strip("-=") for cell in row)]
    filled = [rows[line] for line in lines]
    first, place = _first_reading(filled)
    while first and _is_damaged_reading(filled, first - 1, place):
        first -= 1
    top, names = first, []
    needed = min(width(filled[first]), 4)
    if first and 2 * sum(map(bool, filled[first - 1])) >= needed and _is_wide(filled, first - 1):
        top, names = first - 1, filled[first - 1]
        while top and first - top < 3 and _continues(filled[top - 1], names):
            top, names = top - 1, _stacked(filled[top - 1], names)
    names = [" ".join(name.split()) for name in names]
    if names:
        names[0] = names[0].removeprefix("# ")
    return Header(names, lines[first], filled[:top])


def _places(row: Row) -> list[int]:
    """The cells worth a look: times stand near an end of even the widest row."""
    return [*range(min(len(row), 16)), *range(max(16, len(row) - 3), len(row))]


def _time(cell: str) -> str | None:
    if len(cell) < 4 or (":" not in cell and number(cell)):
        return None
    found = stamp(cell) or ((ends := split_range(cell)) and stamp(ends[0]))
    return None if not found else "date" if found.day else "clock"


def _number_place(row: Row) -> int | None:
    return next((place for place, cell in enumerate(row) if number(cell)), None)


def _first_reading(rows: list[Row]) -> tuple[int, int]:
    """The first row of readings, and the column that shows it to be one."""
    numbers = [_number_place(row) for row in rows]
    times = [time_place(row) for row in rows]
    both = [at for at, place in enumerate(times) if place is not None and numbers[at] is not None]
    counted = [at for at, place in enumerate(numbers) if place is not None]
    if not counted:
        raise NoReadings("it holds no readings. Give a table of times and numbers.")
    timed = bool(both) and 2 * len(both) >= sum(at >= both[0] for at in counted)
    for at in range(len(rows) - 1) if not both else ():
        if sum(_time(cell) is not None for cell in rows[at][-4:]) >= 2 and at + 1 in counted:
            return at + 1, 0  # the times run along the header
    votes = Counter(
        times[at] if timed else numbers[at] for at in (both if timed else counted)[::-1]
    )
    place = votes.most_common(1)[0][0] or 0
    test = _time if timed else number
    fits = [len(row) > place and bool(test(row[place])) for row in rows]
    start = None
    for at, fit in enumerate([*fits, False]):
        if fit and start is None:
            start = at
        elif not fit and start is not None:
            has_numbers = any(place is not None for place in numbers[start:at])
            if has_numbers and not (any(fits[at:]) and _is_preamble(rows, start, at, timed)):
                return start + (not timed and _is_numbered_header(rows, start)), place
            start = None
    return counted[0], place


def _is_preamble(rows: list[Row], start: int, end: int, timed: bool) -> bool:
    """Whether a few rows that look like readings are followed by the real header."""
    for row in rows[end : end + 12]:
        if row in rows[:start] or (timed and time_place(row) is not None and width(row) > 2):
            return False
        if width(row) >= max(2, width(rows[start])) and any(map(_names_time, row[:16])):
            return end - start <= 3
    return False


def _is_numbered_header(rows: list[Row], at: int) -> bool:
    """Whether a row of whole numbers stands over rows with fractions, as pandas writes it."""
    cells = [cell for cell in rows[at] if cell]
    return len(cells) > 1 and cells == list(map(str, range(len(cells)))) and at + 1 < len(rows)


def _names_time(cell: str) -> bool:
    return words(cell).has("time", "start", "end", "hour") and not words(cell).numbered


def _is_damaged_reading(rows: list[Row], at: int, place: int) -> bool:
    """Whether the row above the readings is one more of them, with a bad time or a total."""
    row = rows[at]
    found = [value for cell in row[:40] if (value := number(cell))]
    if not found or any(map(_names_time, row[: place + 1])) or not _is_wide(rows, at):
        return False
    if any(value.mark and not value.unit for value in found):
        return True
    above = rows[at - 1] if at else []
    return width(above) >= width(row) and _names_time(above[min(place, len(above) - 1)])


def _is_wide(rows: list[Row], at: int) -> bool:
    """Whether a row spans the table, unlike a title."""
    below = width(rows[at + 1])
    return width(rows[at]) >= min(below, max(2, below // 2))


def _continues(upper: Row, lower: Row) -> bool:
    """Whether `lower` is only the second line of the headings in `upper`."""
    cells = [cell for cell in lower[1:] if cell]
    over = [cell for cell in upper[1:] if cell]
    if not over or width(upper) > len(lower):
        return False
    if all(words(cell).only("unit", "foreign") and not words(cell).has("value") for cell in cells):
        named = sum(bool(up) for up, low in zip(upper[1:], lower[1:], strict=False) if low)
        return named == len(cells) and not any(map(_time, over))
    repeats = max(Counter(cells).values())
    return 1 < repeats <= len(over) and any(words(cell).has("value", "unit") for cell in cells)


def _stacked(upper: Row, lower: Row) -> Row:
    names, last = [], ""
    for place, low in enumerate(lower):
        up = upper[place] if place < len(upper) else ""
        if place and low:  # a merged cell has its text in its first column only
            up = last = up or last
        unit = words(low).only("unit") and low[:1] not in "([" and len(low) <= 3
        if unit and words(up).unit == words(low).unit:
            low = ""
        names.append(f"{up} ({low})" if up and low and unit else f"{up} {low}".strip())
    return names
