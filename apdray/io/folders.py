"""A folder of several results, and the comparison.json that makes it a comparison."""

import json
from typing import Any

from apdray.io import files
from apdray.io.files import Location
from apdray.io.results import RESULT, SUMMARY, read_result, summarised
from apdray.model.comparison import Comparison
from apdray.model.errors import InputError
from apdray.model.failure import Failure
from apdray.model.result import FORMAT, Result

COMPARISON = "comparison.json"

_TERMS = {"kpi": str, "highest_first": bool, "delta": float}


def read_outcomes(folder: Location) -> list[Result | Failure]:
    """The result or the failure of each scenario that summary.parquet lists."""
    import pyarrow as pa
    from pyarrow import fs, parquet

    names = summarised(folder)
    system, path = files.locate(folder)
    inside = sorted(
        files.join(folder, entry.base_name)
        for entry in system.get_file_info(fs.FileSelector(path))
        if system.get_file_info(f"{entry.path}/{RESULT}").type == fs.FileType.File
    )
    found = {result.name: result for result in map(read_result, inside)}
    if lost := [name for name in names if name not in found]:
        raise InputError(f"{folder} has lost the result of {lost[0]!r}. Run that scenario again.")
    summary = pa.BufferReader(files.read_bytes(files.join(folder, SUMMARY)))
    rows = parquet.ParquetFile(summary).read().to_pylist()
    return [
        found[row["name"]] if row["error"] is None else Failure(row["name"], row["error"])
        for row in rows
    ]


def write_comparison(comparison: Comparison, folder: Location) -> None:
    """Write comparison.json. The results are left to their own folders."""
    document = json.dumps(comparison._without_results(), indent=2, allow_nan=False)
    files.write_atomic(files.join(folder, COMPARISON), f"{document}\n".encode())


def read_terms(folder: Location) -> dict[str, Any] | None:
    """How the results in `folder` were ranked: `kpi`, `highest_first` and `delta`."""
    if not files.exists(location := files.join(folder, COMPARISON)):
        return None
    content = files.read_bytes(location)
    try:
        document = json.loads(content)
        if (version := document["format"]) <= FORMAT:
            return {key: kind(document[key]) for key, kind in _TERMS.items()}
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{location} is damaged. Run the comparison again.") from None
    raise InputError(
        f"{location} has format {version}, and this apdray reads up to {FORMAT}. Upgrade it."
    )
