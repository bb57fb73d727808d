"""Meter files."""

import io
from typing import Any

import numpy as np

from apdray.io import files
from apdray.io.meters.clean import declared, write_table
from apdray.io.meters.options import Options
from apdray.io.meters.readings import Readings
from apdray.model.errors import InputError

__all__ = ["Readings", "read_readings", "write_table"]


def read_readings(source: Any, **given: Any) -> Readings:
    """A clean table with a time column and a column for each user."""
    import gzip

    from pyarrow import csv, parquet

    options = Options(**given)
    content = files.read_bytes(source)
    content = gzip.decompress(content) if content[:2] == b"\x1f\x8b" else content
    table = (parquet.read_table if content[:4] == b"PAR1" else csv.read_csv)(io.BytesIO(content))
    times = table[0].to_numpy().astype("datetime64[s]")
    own = declared(table.column_names[0], table.schema.metadata or {})
    minutes, timezone = own or (float((times[1] - times[0]).astype(int)) / 60, None)
    if not own and options.unit is None and minutes != 60:
        raise InputError(f"{source} states no unit. Give --unit.")
    unit = options.unit or "kW"
    scale = {"W": 1e-3, "k": 1, "M": 1e3}[unit[0]] * (60 / minutes if unit[-1] == "h" else 1)
    kw = np.column_stack([column.to_numpy() for column in table.columns[1:]]) * float(scale)
    return Readings(kw, tuple(table.column_names[1:]), times, minutes, timezone, source=str(source))
