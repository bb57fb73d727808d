"""Python files with the user's own KPI functions. They run only when the user names them."""

import inspect
import sys
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from apdray.model.errors import InputError


def read_plugins(paths: Sequence[str]) -> dict[str, Callable[[Any], Any]]:
    """The functions that the files define, by name. Those that start with `_` are left out."""
    functions: dict[str, Callable[[Any], Any]] = {}
    for path in dict.fromkeys(paths):
        module = _executed(path)
        own = {
            name: value
            for name, value in vars(module).items()
            if inspect.isfunction(value) and value.__module__ == module.__name__ and name[0] != "_"
        }
        if not own:
            raise InputError(f"{path} defines no function. Add one that takes the result.")
        if twice := sorted(own.keys() & functions.keys()):
            raise InputError(f"{path}: another plugin defines {twice[0]!r} too. Rename one.")
        functions |= own
    return functions


def _executed(path: str) -> types.ModuleType:
    try:
        source = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of a Python file.") from None
    module = types.ModuleType(f"_apdray_plugin_{len(sys.modules)}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:  # a plugin's exit code 0 would read as "safe"
        raise InputError(f"{path} failed to load with {error!r}. Mend the plugin.") from error
    return module
