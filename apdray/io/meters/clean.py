"""apdray's own tables: a column of start times, then a column of kW for each user."""

import csv
import gzip
import io
import json
import os
import re
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa

from apdray.io import files
from apdray.io.meters.readings import Readings
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles, zone

FORMAT = 1

# The first heading says all that a reader must know, which leaves the users' names as they are.
_HEADING = re.compile(r"(?:start|slot) \(kW over ([\d.]+) min(?:; (\S+))?\)")


def write_table(table: Readings | Profiles, location: files.Location) -> None:
    """Write `table` as Parquet, CSV or gzipped CSV, by the suffix of `location`."""
    name = os.fspath(location).partition("?")[0].lower()
    if name.endswith((".parquet", ".pq")):
        content = _parquet(table)
    elif name.endswith(".csv"):
        content = _csv(table)
    elif name.endswith(".csv.gz"):
        content = gzip.compress(_csv(table), 5, mtime=0)
    else:
        raise InputError(f"{location} names no format. End it in .parquet, .csv or .csv.gz.")
    files.write_atomic(location, content)


def declared(heading: str, metadata: dict[bytes, bytes]) -> tuple[float, str | None] | None:
    """The slot length in minutes and the timezone, if the table is one of ours."""
    if found := _HEADING.fullmatch(heading):
        return float(found[1]), found[2]
    if b"apdray.table" not in metadata:
        return None
    try:
        about = json.loads(metadata[b"apdray.table"])
        if about["format"] <= FORMAT:
            return float(about["slot_minutes"]), about["timezone"]
    except (ValueError, KeyError, TypeError):
        raise InputError("its apdray metadata is damaged. Write the file again.") from None
    raise InputError(f"it has table format {about['format']}, not {FORMAT}. Upgrade apdray.")


def _parquet(table: Readings | Profiles) -> bytes:
    from pyarrow import parquet

    if table.times is None:
        name, first = "slot", pa.array(np.arange(len(table.kw)))
    else:
        name, first = "start", pa.array(table.times, pa.timestamp("s", table.timezone))
    while name in table.users:
        name += "_"
    about = {"format": FORMAT, "unit": "kW", "slot_minutes": table.slot_minutes}
    metadata = {"apdray.table": json.dumps(about | {"timezone": table.timezone})}
    sink = pa.BufferOutputStream()
    parquet.write_table(
        pa.table([first, *_columns(table)], [name, *table.users], metadata=metadata),
        sink,
        compression="zstd",
    )
    return bytes(sink.getvalue())


def _csv(table: Readings | Profiles) -> bytes:
    from pyarrow import csv as arrow_csv

    about = f"kW over {table.slot_minutes:.12g} min"
    if table.times is None:
        name, first = f"slot ({about})", list(map(str, range(len(table.kw))))
    elif table.timezone is None:
        name, first = f"start ({about})", [str(time).replace("T", " ") for time in table.times]
    else:
        name, clock = f"start ({about}; {table.timezone})", zone(table.timezone)
        seconds = table.times.astype("datetime64[s]").astype(np.int64).tolist()
        first = [datetime.fromtimestamp(second, clock).isoformat(" ") for second in seconds]
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow([name, *table.users])
    sink = pa.BufferOutputStream()
    sink.write(header.getvalue().encode())
    arrow_csv.write_csv(
        pa.table([pa.array(first), *_columns(table)], [name, *table.users]),
        sink,
        arrow_csv.WriteOptions(include_header=False, quoting_style="none"),
    )
    return bytes(sink.getvalue())


def _columns(table: Readings | Profiles) -> list[Any]:
    return [pa.array(column, mask=np.isnan(column)) for column in np.ascontiguousarray(table.kw.T)]
