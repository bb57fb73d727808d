"""Scenario files: TOML that names data and sets numbers. Nothing in one is ever run."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any

from apdray.io import files
from apdray.io.blame import blame
from apdray.io.meters.decoding import decode
from apdray.io.meters.options import KEYS, Options
from apdray.io.meters.readings import MISSING as MISSING_RULES
from apdray.io.scenario_schema import DeviationTable, KpiTable, Table, validate
from apdray.model import checks
from apdray.model.analysis import Analysis
from apdray.model.deviations import FIVE_POINTS, Deviation, Discrete, Histogram, Uniform
from apdray.model.errors import InputError
from apdray.model.kpi import Kpi
from apdray.model.smooth import Beta, Triangular, TruncNormal

_LAWS: dict[str, Any] = {
    "discrete": Discrete,
    "uniform": Uniform,
    "triangular": Triangular,
    "truncnormal": TruncNormal,
    "beta": Beta,
    "histogram": Histogram,
}
_PATHS = ("path", "limit_path")


@dataclass(frozen=True)
class ScenarioFile:
    """The keys that a file sets, by table, with its paths resolved.

    `deviation` holds either `path`, or the deviation arguments of `Scenario`.
    """

    profiles: dict[str, Any]
    substation: dict[str, Any]
    deviation: dict[str, Any]
    analysis: dict[str, Any]
    kpis: tuple[Kpi, ...]


def read_scenario_file(location: files.Location) -> ScenarioFile:
    """Read and check a scenario file, without opening the files that it names."""
    content = files.read_bytes(location)
    with blame(location):
        document = validate(_parse(content))
        substation, analysis = _keys(document.substation), _keys(document.analysis)
        if "limit_kw" in substation and "limit_path" in substation:
            raise InputError("[substation] has both limit_kw and limit_path. Keep one.")
        with blame("[profiles]"):
            reading = _keys(document.profiles)
            checks.choice("missing", reading.get("missing", "error"), MISSING_RULES)
            Options(**{key: reading[key] for key in KEYS if key in reading})
        with blame("[analysis]"):
            Analysis(**analysis)
        tables = [reading, substation, _deviation(document.deviation)]
        for table in tables:
            for key in table.keys() & _PATHS:
                table[key] = _resolve(location, key, table[key])
        kpis = tuple(_kpi(number, kpi) for number, kpi in enumerate(document.kpi or (), 1))
    return ScenarioFile(tables[0], tables[1], tables[2], analysis, kpis)


def bind(kpi: Kpi, functions: Mapping[str, Callable[..., Any]]) -> Kpi:
    """`kpi` with the function that it names, if it names one."""
    if not isinstance(kpi.function, str):
        return kpi
    if kpi.function not in functions:
        known = f" The functions given are: {', '.join(functions)}." if functions else ""
        raise InputError(
            f"KPI {kpi.name!r} needs the function {kpi.function!r}, and a scenario file never "
            f"runs code. Pass the file that defines it with --plugin, or use functions=.{known}"
        )
    return replace(kpi, function=functions[kpi.function])


def _parse(content: bytes) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", bytes(decode(content)[0]).decode(errors="replace"))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1] if found else ""
        raise InputError(f"this is not valid TOML: {error}. {_toml_remedy(line)}") from None


def _toml_remedy(line: str) -> str:
    if "\\" in line:
        return "Write a Windows path with / or in single quotes."
    if re.search("[“”‘’„]", line):
        return "Use straight quotes."
    if re.search(r"[^\S \t]", line):
        return "Type that line's spaces again: one is a special character."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point and no thousands marks."
    return 'Write each key once, as key = 0.05 or key = "text", under its [table].'


def _keys(table: Table | None) -> dict[str, Any]:
    return {} if table is None else table.given()


def _resolve(location: files.Location, key: str, path: str) -> str:
    if not path.strip() or re.search(r"[\x00-\x1f]", path):
        raise InputError(f"{key} is {path!r}. Give a path, with / between its folders.")
    return files.join(files.parent(location), path)


def _deviation(table: DeviationTable | None) -> dict[str, Any]:
    if table is None:
        return {}
    if table.path is not None:
        if others := table.given("path"):
            raise InputError(
                f"[deviation] has path and {next(iter(others))}, but a fitted model is complete. "
                "Keep one of them."
            )
        return {"path": table.path}
    own = table.given("group", "shared")
    groups: dict[str, Deviation] = {}
    for number, group in enumerate(table.group or (), 1):
        place = f"[[deviation.group]] number {number}"
        law = _law(place, group.given("users"))
        if not group.users:
            raise InputError(f"{place}: users is empty. Give names or globs, such as 'home_*'.")
        users = [group.users] if isinstance(group.users, str) else group.users
        for user in (unicodedata.normalize("NFKC", str(user)) for user in users):  # as headings are
            if groups.setdefault(user, law) != law:
                raise InputError(f"{place}: {user!r} is in an earlier group too. Keep it in one.")
    shared = None if table.shared is None else _law("[deviation.shared]", table.shared.given())
    law = _law("[deviation]", own) if own else FIVE_POINTS
    return {"deviation": law, "groups": groups, "shared": shared}


def _law(place: str, keys: dict[str, Any]) -> Deviation:
    with blame(place):
        if (kind := keys.pop("kind", None)) is None:
            raise InputError(f"kind is missing. Add one of: {', '.join(_LAWS)}.")
        if kind in ("normal", "gaussian", "lognormal"):
            raise InputError(
                f"a {kind} deviation is unbounded. Use truncnormal, with low and high."
            )
        checks.choice("kind", kind, list(_LAWS))
        takes = {field.name: field.default is MISSING for field in fields(_LAWS[kind])}
        if extra := [key for key in keys if key not in takes]:
            raise InputError(f"kind {kind} takes no {extra[0]}. Its keys are: {', '.join(takes)}.")
        if absent := [key for key, needed in takes.items() if needed and key not in keys]:
            raise InputError(f"kind {kind} needs {' and '.join(absent)}. Add what is missing.")
        law: Deviation = _LAWS[kind](**keys)
        return law


def _kpi(number: int, table: KpiTable) -> Kpi:
    with blame(f"[[kpi]] number {number}"):
        return Kpi(name=unicodedata.normalize("NFC", table.name or ""), **table.given("name"))
