"""Whole files at a local path or at any URI that pyarrow's file systems take."""

import contextlib
import os
import posixpath
import re
import uuid
from pathlib import Path
from typing import Any
from urllib.parse import quote

from apdray.model.errors import InputError, RunError

Location = str | os.PathLike[str]

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")


def is_uri(location: Location) -> bool:
    """Whether `location` names its file system, like `s3://bucket/key`."""
    return _URI.match(os.fspath(location)) is not None


def locate(location: Location) -> tuple[Any, str]:
    """The pyarrow file system of `location`, and the path within it."""
    from pyarrow import ArrowException, fs

    if not is_uri(location):
        return fs.LocalFileSystem(), Path(location).expanduser().absolute().as_posix()
    try:
        return fs.FileSystem.from_uri(os.fspath(location))
    except (ArrowException, OSError) as error:
        raise InputError(f"{location}: {error}. Give a local path or a URI like s3://…") from None


def join(folder: Location, name: str) -> str:
    """`name` seen from `folder`. An absolute path or a URI stays as it is."""
    if is_uri(name):
        return name
    if not is_uri(folder):
        return str(Path(folder, Path(name).expanduser()))
    if Path(name).is_absolute():
        return name
    address, mark, query = os.fspath(folder).partition("?")
    scheme, _, path = address.partition("://")
    inside = posixpath.join(path, quote(name, safe="/*+=,"))  # a URI holds no space, ü or #
    return f"{scheme}://{posixpath.normpath(inside)}{mark}{query}"


def parent(location: Location) -> str:
    """The folder that holds `location`."""
    return join(location, "..") if is_uri(location) else str(Path(location).parent)


def exists(location: Location) -> bool:
    """Whether there is a file or folder at `location`."""
    from pyarrow import fs

    system, path = locate(location)
    try:
        return bool(system.get_file_info(path).type != fs.FileType.NotFound)
    except OSError as error:
        raise InputError(f"{location}: {_reason(error)}. Check the path and its rights.") from None


def refuse_file(out: Location) -> None:
    """Refuse a file as the folder to write to."""
    from pyarrow import fs

    system, path = locate(out)
    if exists(out) and system.get_file_info(path).type == fs.FileType.File:
        raise InputError(f"out is {out}, which is a file. Give a folder.")


def read_bytes(location: Location) -> bytes:
    """The content of a file."""
    system, path = locate(location)
    try:
        with system.open_input_stream(path, compression=None) as stream:
            return bytes(stream.read())
    except OSError as error:
        raise InputError(f"{location}: {_reason(error)}. Check the path and its rights.") from None


def write_atomic(location: Location, content: bytes) -> None:
    """Write a file and its folders, so that a reader finds the old content or all of the new."""
    system, path = locate(location)
    folder, name = posixpath.split(path)
    draft = f"{folder}/.{name}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        if system.type_name in ("s3", "gcs", "abfs"):
            draft = path  # an object appears only once its upload is complete
        else:
            system.create_dir(folder)
        with system.open_output_stream(draft, compression=None) as stream:
            stream.write(content)
        if system.type_name == "local":
            with Path(draft).open("rb+") as file:
                os.fsync(file.fileno())
        if draft != path:
            system.move(draft, path)
    except OSError as error:
        if draft != path:
            with contextlib.suppress(OSError):
                system.delete_file(draft)
        raise RunError(
            f"{location} could not be written: {_reason(error)}. Earlier files are unchanged. "
            "Make room or write elsewhere."
        ) from None


def _reason(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno else str(error).rstrip(".")
