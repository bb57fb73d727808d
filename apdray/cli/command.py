"""What every command shares: groups of options, exit codes and the two output streams."""

import functools
import inspect
import json
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import is_dataclass
from typing import Annotated, Any

import typer

from apdray.model.errors import InputError, RunError

FAILURE, BAD_INPUT, UNSAFE, UNDECIDED, INTERRUPTED = 1, 2, 3, 4, 130

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def command(function: Callable[..., int | None]) -> Callable[..., None]:
    """Make a Typer command of `function`, which returns its exit code.

    A parameter whose type is a dataclass stands for a group of options, one for each field.
    """
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(function).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = group = parameter.annotation
            flat += inspect.signature(group).parameters.values()  # type: ignore[arg-type]
        else:
            flat.append(parameter)

    @functools.wraps(function)
    def invoke(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{key: values.pop(key) for key in group.__dataclass_fields__})
        try:
            with _head_start(values.get("pool")):
                code = function(**values)
        except (InputError, RunError) as error:
            complain(error)
            code = BAD_INPUT if isinstance(error, InputError) else FAILURE
        except KeyboardInterrupt:
            code = INTERRUPTED
        raise typer.Exit(code or 0)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    vars(invoke)["__signature__"] = inspect.Signature(keywords)
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    del vars(invoke)["__wrapped__"]
    return invoke


def _head_start(pool: Any) -> AbstractContextManager[None]:
    """A command with a pool of workers lets Ray load while it reads its input."""
    if pool is None:
        return nullcontext()
    from apdray.engine.hosted import head_start

    return head_start(pool.backend, pool.address)


def given(group: Any) -> dict[str, Any]:
    """The options of a group that the user has set."""
    return {name: value for name, value in vars(group).items() if value is not None}


def complain(error: object) -> None:
    """Print an error on standard error, as plain text."""
    from apdray.report.text import printable

    print(f"Error: {printable(str(error))}", file=sys.stderr)


def print_json(document: Any) -> None:
    """Print `document` on standard output."""
    print(json.dumps(document, allow_nan=False))
