"""Stored results: result.json, slots.parquet, and summary.parquet for many scenarios."""

import functools
import json
import os
from collections.abc import Sequence
from typing import Any

from apdray.io import files
from apdray.io.files import Location
from apdray.io.together import write_together
from apdray.model.errors import InputError
from apdray.model.failure import Failure
from apdray.model.result import FORMAT, Result

RESULT, SLOTS, SUMMARY = "result.json", "slots.parquet", "summary.parquet"

_SLOT_COLUMNS = {
    "period": "string",
    "limit_kw": "float64",
    "from_kw": "float64",
    "to_kw": "float64",
    "estimate": "float64",
    "low": "float64",
    "high": "float64",
    "state": "string",
    "estimator": "string",
}
_SUMMARY_COLUMNS = {
    "name": "string",
    "stop": "string",
    "verdict": "string",
    "overload_estimate": "float64",
    "overload_low": "float64",
    "overload_high": "float64",
    "lowest_limit_kw": "float64",
    "highest_kw": "float64",
    "users": "int64",
    "time_slots": "int64",
    "samples": "int64",
    "error": "string",
}


def write_result(result: Result, folder: Location) -> None:
    """Write result.json and slots.parquet. If either does not fit, both stay as they were."""
    rows = [
        {"period": one.period, "limit_kw": one.limit_kw, **vars(slot)}
        for one in result.rounds
        for slot in one.slots
    ]
    lines = (
        f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in result.to_dict().items()
    )
    document = "{\n" + ",\n".join(lines) + "\n}\n"
    write_together(folder, {SLOTS: _parquet(rows, _SLOT_COLUMNS), RESULT: document.encode()})


def read_result(source: Location) -> Result:
    """The result stored in a folder that `out` named, or in a JSON file."""
    from pydantic import ValidationError

    location = _result_file(source)
    remedy = "Give the folder or the result.json that a run wrote."
    try:
        document = json.loads(files.read_bytes(location))
        version = document["format"]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{location} is cut short, or is not a result. {remedy}") from None
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{location} has format {version}, and this apdray reads up to {FORMAT}. Upgrade it."
        )
    try:
        return _adapter().validate_python(document)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{location}: {key}: {first['msg'].rstrip('.')}. {remedy}") from None


def write_summary(outcomes: Sequence[Result | Failure], folder: Location) -> None:
    """Write summary.parquet: a row for each scenario, from the highest risk down, then failures."""
    results = sorted((each for each in outcomes if isinstance(each, Result)), key=_by_risk)
    rows: list[dict[str, Any]] = [
        {
            "name": result.name,
            "stop": result.stop,
            "verdict": result.verdict,
            "overload_estimate": result.overload.estimate,
            "overload_low": result.overload.low,
            "overload_high": result.overload.high,
            "lowest_limit_kw": min(one.limit_kw for one in result.rounds),
            "highest_kw": result.highest_kw,
            "users": result.inputs.users,
            "time_slots": result.inputs.time_slots,
            "samples": result.samples,
        }
        for result in results
    ]
    rows += [{"name": f.name, "error": f.message} for f in outcomes if isinstance(f, Failure)]
    files.write_atomic(files.join(folder, SUMMARY), _parquet(rows, _SUMMARY_COLUMNS))


def summarised(folder: Location) -> list[str]:
    """The names of the scenarios that have a result, by summary.parquet in `folder`."""
    import pyarrow as pa
    from pyarrow import parquet

    location = files.join(folder, SUMMARY)
    try:
        table = parquet.ParquetFile(pa.BufferReader(files.read_bytes(location))).read()
        return [row["name"] for row in table.to_pylist() if row["error"] is None]
    except (pa.ArrowException, OSError, KeyError):
        raise InputError(f"{location} is damaged, or is not apdray's. Move it away.") from None


def _by_risk(result: Result) -> float:
    risk = result.overload
    return -(risk.high if risk.estimate is None else risk.estimate)


def _result_file(source: Location) -> str:
    from pyarrow import fs

    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a result is read from a path, not from a {type(source).__name__}.")
    system, path = files.locate(source)
    if files.exists(source) and system.get_file_info(path).type == fs.FileType.File:
        return os.fspath(source)
    location = files.join(source, RESULT)
    if not files.exists(location) and files.exists(files.join(source, SUMMARY)):
        raise InputError(f"{source} holds many results. Name the folder of one of them.")
    return location if files.exists(source) else os.fspath(source)


@functools.cache
def _adapter() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(Result)


def _parquet(rows: list[dict[str, Any]], columns: dict[str, str]) -> bytes:
    import pyarrow as pa
    from pyarrow import parquet

    schema = pa.schema(list(columns.items()), metadata={"apdray.format": str(FORMAT)})
    sink = pa.BufferOutputStream()
    parquet.write_table(pa.Table.from_pylist(rows, schema), sink)
    return bytes(sink.getvalue())
