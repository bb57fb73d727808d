"""The file of a fitted model: JSON, with one line for each user."""

import json
from dataclasses import asdict
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from apdray._version import __version__
from apdray.io import files
from apdray.io.files import Location
from apdray.model.errors import InputError
from apdray.model.fitted import FittedModel, Spread, UserFit
from apdray.model.fitted_range import History

FORMAT = 1
_KIND = "apdray deviation model"
_REMEDY = "Mend it, or write it again with `apdray fit`."


def _rising(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) < 2 or any(after <= before for before, after in pairwise(values)):
        raise ValueError("must be two or more rising numbers")
    return values


def _whole_range(levels: tuple[float, ...]) -> tuple[float, ...]:
    if (levels[0], levels[-1]) != (0, 1):
        raise ValueError("must go from 0 to 1")
    return levels


_Number = Annotated[float, Field(ge=-1e9, le=1e9)]
_Size = Annotated[float, Field(ge=0, le=1e12)]
_Positive = Annotated[float, Field(gt=0)]
_Rising = Annotated[tuple[_Number, ...], AfterValidator(_rising)]
_Levels = Annotated[_Rising, AfterValidator(_whole_range)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _History(_Table):
    forecast: str
    start: str | None
    end: str | None
    timezone: str | None
    slot_minutes: _Positive
    time_slots: Annotated[int, Field(gt=0)]
    users: Annotated[int, Field(gt=0)]
    spikes: Annotated[int, Field(ge=0)]
    independent_slots: Annotated[int, Field(gt=0)]
    variance_ratio: _Size
    peak_ratio: _Size


class _Shared(_Table):
    scale: tuple[_Size, ...]
    levels: _Levels
    quantiles: _Rising


class _User(_Table):
    typical_kw: _Positive
    floor_kw: _Size
    bias: _Number
    scale: tuple[_Size, ...]
    quantiles: _Rising


class _File(_Table):
    format: int
    kind: str
    version: str
    history: _History
    notes: tuple[str, ...]
    floor_share: _Size
    bias: tuple[_Number, ...]
    shared: _Shared | None
    levels: _Levels
    newcomer: _User
    users: dict[str, _User]


def model_document(model: FittedModel) -> dict[str, Any]:
    """The content of a model's file."""
    return {
        "format": FORMAT,
        "kind": _KIND,
        "version": __version__,
        "history": asdict(model._history),
        "notes": model.notes,
        "floor_share": model._floor_share,
        "bias": model._bias,
        "shared": None if model._shared is None else asdict(model._shared),
        "levels": model._newcomer.spread.levels,
        "newcomer": _user_fields(model._newcomer),
        "users": {name: _user_fields(user) for name, user in model._users.items()},
    }


def write_model(model: FittedModel, location: Location) -> None:
    """Write `model`, so that `read_model` returns an equal one."""
    lines = []
    for key, value in model_document(model).items():
        text = json.dumps(value, allow_nan=False)
        if isinstance(value, dict):
            inner = (f"    {json.dumps(name)}: {json.dumps(item)}" for name, item in value.items())
            text = "{\n" + ",\n".join(inner) + "\n  }"
        lines.append(f'  "{key}": {text}')
    files.write_atomic(location, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read_model(location: Location) -> FittedModel:
    """The model in a file that `fit` wrote."""
    file = _parse(location)
    if len(file.bias) not in (1, 24):
        raise InputError(f"{location}: bias must have 1 value or 24. {_REMEDY}")

    def spread(key: str, part: _User | _Shared, levels: tuple[float, ...]) -> Spread:
        for name, count in (("scale", len(file.bias)), ("quantiles", len(levels))):
            if len(getattr(part, name)) != count:
                raise InputError(f"{location}: {key}.{name} must have {count} values. {_REMEDY}")
        return Spread(part.scale, levels, part.quantiles)

    def user(key: str, part: _User) -> UserFit:
        return UserFit(part.typical_kw, part.floor_kw, part.bias, spread(key, part, file.levels))

    return FittedModel(
        History(**file.history.model_dump()),
        file.floor_share,
        file.bias,
        None if file.shared is None else spread("shared", file.shared, file.shared.levels),
        {name: user(f"users.{name}", part) for name, part in file.users.items()},
        user("newcomer", file.newcomer),
        file.notes,
    )


def _user_fields(user: UserFit) -> dict[str, Any]:
    fields = {"typical_kw": user.typical_kw, "floor_kw": user.floor_kw, "bias": user.bias}
    return fields | {"scale": user.spread.scale, "quantiles": user.spread.quantiles}


def _parse(location: Location) -> _File:
    content = files.read_bytes(location)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{location} is not a fitted model: it is not JSON ({error}). "
            "Give a file that `apdray fit` wrote."
        ) from None
    if not isinstance(document, dict) or document.get("kind") != _KIND:
        raise InputError(f"{location} is not a fitted model. Give a file that `apdray fit` wrote.")
    if (found := document.get("format")) != FORMAT:
        raise InputError(
            f"{location} has format {found!r}, and this apdray reads format {FORMAT}. "
            "Upgrade apdray, or fit the model again with this one."
        )
    try:
        return _File.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        fault = first["msg"].removeprefix("Value error, ")
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"{location}: {key}: {fault}. {_REMEDY}") from None
