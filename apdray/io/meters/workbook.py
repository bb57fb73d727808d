"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from apdray.io.meters import sizes
from apdray.io.meters.header import SAMPLE_ROWS, NoReadings, find_header, time_place
from apdray.io.meters.log import Log, listed
from apdray.io.meters.sheet import Column, Sheet, spelled, tidy
from apdray.model.errors import InputError


def from_workbook(name: str, content: bytes, wanted: str | None, log: Log) -> list[Sheet]:
    """The one sheet that holds readings, or those whose names match `wanted`."""
    tabs = _tabs(content)
    chosen = list(tabs)
    if wanted is not None:
        pattern = str(wanted).strip().casefold()
        chosen = [title for title in tabs if title.strip().casefold() == pattern]
        chosen = chosen or [title for title in tabs if fnmatchcase(title.casefold(), pattern)]
        if not chosen:
            raise InputError(f"--sheet is {wanted!r}, but it has {listed(tabs, 12)}. Name one.")
    found, timed = {}, []
    for title in chosen:
        head = [[_text(cell) for cell in row] for row in tabs[title][:SAMPLE_ROWS]]
        try:
            header = found[title] = find_header(head)
        except NoReadings:
            continue
        if sum(time_place(row) is not None for row in head[header.first :]) > 1:
            timed.append(title)
    titles = timed or list(found)
    if not titles:
        raise InputError("no sheet holds readings. Give a table of times and numbers.")
    if len(titles) > 1 and wanted is None:
        raise InputError(
            f"the sheets {listed(titles)} all hold readings. Pick one with --sheet NAME, or give "
            "--sheet '*' if each holds other users or another period."
        )
    log.step("Format", f"Workbook, sheet {listed(titles)}.")
    sheets = []
    for title in titles:
        header, rows = found[title], tabs[title][found[title].first :]
        names = [*header.names, *[""] * len(rows[0])]
        columns = [_column(*pair) for pair in zip(names, zip(*rows, strict=True), strict=False)]
        own_name = title if len(titles) > 1 else name
        preamble = [*header.preamble, [title]]
        sheet = Sheet(own_name, columns, len(rows), header.first + 1, preamble, likely_point=False)
        sheet.noun = f"sheet {title!r}, row" if len(tabs) > 1 else "row"
        sheets.append(sheet)
    return sheets


def check_extent(archive: zipfile.ZipFile) -> None:
    """Refuse a sheet with one far cell, for which calamine would allocate all those between."""
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.xml", member):
            xml = archive.read(member)
            letters = set(re.findall(rb'r="([A-Z]{1,3})\d+"[^>/]*>', xml)) or {b"A"}
            last = max(letters, key=lambda name: (len(name), name))
            columns = sum((letter - 64) * 26**at for at, letter in enumerate(last[::-1]))
            rows = max(map(int, re.findall(rb'r="[A-Z]{1,3}(\d{1,12})"[^>/]*>', xml)), default=1)
            sizes.check_cells(rows, columns, sizes.MOST_SHEET_CELLS)


def _tabs(content: bytes) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            about.name: book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
            for about in book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"it is not a workbook that can be opened ({error}). Save it again, without a password."
        ) from None


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return tidy(cell)
    if isinstance(cell, float):
        return spelled(cell)
    if isinstance(cell, datetime) and cell.year <= 1900:  # Excel's way to hold 24:00
        return "24:00" if cell.time() == datetime.min.time() else str(cell.time())
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(cell)


def _column(name: str, cells: tuple[Any, ...]) -> Column:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return Column(name, np.array([np.nan if cell == "" else cell for cell in cells], float))
    places: dict[Any, int] = {}
    codes = np.array([places.setdefault(cell, len(places)) for cell in cells], np.int32)
    return Column.of_text(name, codes, [_text(cell) for cell in places])
