"""The tables and keys of a scenario file. Ranges are checked by the model's classes."""

import difflib
from datetime import date, datetime
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from apdray.model.errors import InputError

FORMAT = 1

# Keys that people reach for, where the nearest spelling would not lead to ours.
_SYNONYMS = {
    "from": "start",
    "to": "end",
    "file": "path",
    "type": "kind",
    "min": "low",
    "max": "high",
    "sigma": "sd",
    "std": "sd",
    "tz": "timezone",
    "weights": "probabilities",
}
_WANTED = {
    "float_type": "a number, without quotes",
    "int_type": "a whole number, without quotes",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    def given(self, *without: str) -> dict[str, Any]:
        """The keys that the file sets."""
        return {key: value for key, value in self if value is not None and key not in without}


class ProfilesTable(Table):
    path: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamp: str | None = None
    missing: str | None = None
    start: str | datetime | date | None = None
    end: str | datetime | date | None = None
    time_column: str | None = None
    user_column: str | None = None
    value_column: str | list[str] | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    cumulative: bool | None = None


class SubstationTable(Table):
    limit_kw: float | None = None
    limit_path: str | None = None
    export_limit_kw: float | None = None


class LawTable(Table):
    kind: str | None = None
    values: list[float] | None = None
    probabilities: list[float] | None = None
    edges: list[float] | None = None
    low: float | None = None
    high: float | None = None
    mode: float | None = None
    mean: float | None = None
    sd: float | None = None
    a: float | None = None
    b: float | None = None


class GroupTable(LawTable):
    users: list[str | int] | str


class DeviationTable(LawTable):
    path: str | None = None
    group: list[GroupTable] | None = None
    shared: LawTable | None = None


class AnalysisTable(Table):
    epsilon: float | None = None
    delta: float | None = None
    gamma_kw: float | None = None
    floor: float | None = None
    seed: int | None = None
    rule: str | None = None
    method: str | None = None
    by: str | None = None
    importance: bool | None = None


class KpiTable(Table):
    kind: str
    name: str | None = None
    at_most: float | None = None
    at_least: float | None = None
    limit_at_most_kw: float | None = None
    level: float | None = None
    metric: str | None = None
    edges_kw: list[float] | None = None
    probabilities: list[float] | None = None
    function: str | None = None
    unit: str | None = None


class Document(Table):
    format: int = FORMAT
    profiles: ProfilesTable | None = None
    substation: SubstationTable | None = None
    deviation: DeviationTable | None = None
    analysis: AnalysisTable | None = None
    kpi: list[KpiTable] | None = None


_HOMES: dict[str, type[Table]] = {
    "[profiles]": ProfilesTable,
    "[substation]": SubstationTable,
    "[analysis]": AnalysisTable,
    "[deviation]": DeviationTable,
    "[[kpi]]": KpiTable,
}


def validate(content: dict[str, Any]) -> Document:
    """`content` as a document, or an error about its first wrong key."""
    version = content.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"format is {version}, and this apdray reads {FORMAT}. Upgrade apdray.")
    if version != FORMAT:
        raise InputError(f"format is {version!r}. Write format = {FORMAT}, or leave it out.")
    try:
        return Document.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the spelling is the cause.
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_explain(fault)) from None


def _explain(fault: Any) -> str:
    table: type[Table] = Document
    names: list[str] = []
    place, key = "the top level", ""
    steps = list(fault["loc"])
    while steps:
        key = steps.pop(0)
        if (inner := _inner_table(table, key)) is None:
            break
        names.append(key)
        many = key in ("kpi", "group")
        heading = f"[[{'.'.join(names)}]]" if many else f"[{'.'.join(names)}]"
        place = f"{heading} number {steps.pop(0) + 1}" if many and steps else heading
        if not steps:
            return f"{key} has the wrong form. Write it as a table under the line {heading}."
        table = inner
    if fault["type"] == "extra_forbidden":
        return f"{place} has the unknown key {key!r}. {_suggest(key, table)}"
    if fault["type"] == "missing":
        return f"{place} has no {key}. Add it."
    wanted = _WANTED.get(fault["type"], "a value of another type")
    verb = "holds" if steps and isinstance(steps[-1], int) else "is"
    return f"{place}: {key} {verb} {fault['input']!r}. Give {wanted}."


def _inner_table(table: type[Table], key: str) -> type[Table] | None:
    field = table.model_fields.get(key)
    for member in get_args(field.annotation) if field else ():
        for inner in (member, *get_args(member)):
            if isinstance(inner, type) and issubclass(inner, Table):
                return inner
    return None


def _suggest(key: str, table: type[Table]) -> str:
    known = list(table.model_fields)
    for heading, home in _HOMES.items():
        if key in home.model_fields and key not in ("name", "kind", "path"):
            return f"Move it under {heading}."
    near = [_SYNONYMS[key]] if _SYNONYMS.get(key) in known else []
    if near := near or difflib.get_close_matches(key.lower(), known, 1):
        return f"Did you mean {near[0]!r}?"
    return f"Use one of: {', '.join(known)}."
