"""The name that a scenario takes from its file."""

import os
import posixpath
from urllib.parse import unquote

from apdray.io import files

_DEFAULT = "scenario"


def scenario_name(source: files.Location) -> str:
    """The file's stem. A scenario.toml is named after its folder, which tells more."""
    path = os.fspath(source).partition("?")[0].replace("\\", "/").rstrip("/")
    path = unquote(path) if files.is_uri(path) else path
    stem = posixpath.splitext(posixpath.basename(path).removesuffix(".gz"))[0]
    if stem == _DEFAULT:
        whole = path if files.is_uri(path) else os.path.abspath(path).replace("\\", "/")  # noqa: PTH100
        stem = posixpath.basename(posixpath.dirname(whole)).strip(".")
    return stem or _DEFAULT
