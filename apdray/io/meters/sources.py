"""From a path, a folder, a glob or a table in memory to sheets."""

import bz2
import gzip
import io
import lzma
import os
import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from apdray.io import files
from apdray.io.blame import blame
from apdray.io.meters import sizes
from apdray.io.meters.frames import from_frame, from_parquet
from apdray.io.meters.log import Log, counted, listed
from apdray.io.meters.options import Options
from apdray.io.meters.sheet import Sheet
from apdray.io.meters.text import from_text
from apdray.io.meters.workbook import check_extent, from_workbook
from apdray.model.errors import InputError

_SUFFIX = re.compile(
    r"(?i)(\.(csv|tsv|txt|dat|tab|parquet|pq|xls[xmb]?|ods|zip))(\.(gz|bz2|xz))?$|\.(gz|bz2|xz)$"
)
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_HIDDEN = re.compile(r"(?i)(^|/)(\.|~\$|__MACOSX|_SUCCESS|_\w*metadata|(readme|licen[cs]e)(\.|$))")
_WILD = re.compile(r"[*?[]")


def describe(source: Any) -> str:
    """What messages call `source`."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the table"


def sheets(source: Any, options: Options, log: Log) -> Iterator[tuple[str, Sheet, bool]]:
    """Each sheet of `source`, with its place and whether it is one of several."""
    if not isinstance(source, str | os.PathLike):
        yield describe(source), from_frame(source), False
        return
    system, found = _expand(source, log)
    stems = Counter(_stem(name) for name in found)
    for name, (place, info) in found.items():
        user = _stem(name) if stems[_stem(name)] == 1 else _SUFFIX.sub("", name)
        with blame(place):
            sizes.check_bytes(info.size or 0)
            opened = _open(user, _read(system, info.path), options, log)
        for sheet in opened:
            yield place, sheet, len(found) > 1 or len(opened) > 1


def _stem(name: str) -> str:
    return _SUFFIX.sub("", posixpath.basename(name))


def _expand(source: files.Location, log: Log) -> tuple[Any, dict[str, tuple[str, Any]]]:
    """The files that `source` stands for, by their names within it."""
    from pyarrow import fs

    text = os.fspath(source)
    if not text.strip() or "\0" in text:
        raise InputError(f"the path is {text!r}. Give a file, a folder or a glob.")
    system, path = files.locate(source)
    try:
        info = system.get_file_info(path)
        if info.type in (fs.FileType.File, fs.FileType.Unknown):
            return system, {posixpath.basename(path): (text, info)}
        wild = _WILD.search(path) if info.type == fs.FileType.NotFound else None
        if info.type == fs.FileType.NotFound and not wild:
            raise InputError(f"{text}: there is no such file or folder. Check the path.")
        folder = (path[: wild.start()].rpartition("/")[0] or "/") if wild else path.rstrip("/")
        pattern = path[len(folder) :].lstrip("/")
        deep = not wild or "/" in pattern
        inside = system.get_file_info(fs.FileSelector(folder, allow_not_found=True, recursive=deep))
    except OSError as error:
        raise InputError(f"{text}: {error}. Check the path and its rights.") from None
    infos = {info.path[len(folder) :].lstrip("/"): info for info in inside if info.is_file}
    names = [name for name in sorted(infos) if not _is_hidden(name)]
    if wild:
        names = [name for name in names if _matches(name, pattern)]
    else:
        names = _tables_among(names, log)
    if not names:
        raise InputError(f"{text}: there is no CSV, Parquet or Excel file here. Check the path.")
    log.step("Format", f"{counted(len(names), 'file')}: {listed(names)}.")
    return system, {name: (f"{text} ({name})", infos[name]) for name in names}


def _matches(name: str, pattern: str) -> bool:
    if "**" in pattern:
        return fnmatchcase(name, pattern) or fnmatchcase(name, pattern.replace("**/", ""))
    return name.count("/") == pattern.count("/") and fnmatchcase(name, pattern)


def _is_hidden(name: str) -> bool:
    return bool(_HIDDEN.search(name))


def _tables_among(names: list[str], log: Log) -> list[str]:
    if others := [name for name in names if not _SUFFIX.search(name)]:
        log.note(f"Skipped {listed(others)}: not named like a CSV, Parquet or Excel file.")
    return [name for name in names if _SUFFIX.search(name)]


def _read(system: Any, path: str) -> bytes:
    try:
        if system.type_name == "local":
            with Path(path).open("rb") as file:
                return file.read() if Path(path).is_file() else _drain(file, sizes.MOST_BYTES)
        with system.open_input_stream(path, compression=None) as stream:
            return bytes(stream.read())
    except OSError as error:
        raise InputError(f"{error.strerror or error}. Check the path and its rights.") from None


def _drain(stream: Any, packed: int) -> bytes:
    """All of a stream whose length is not known beforehand."""
    whole = io.BytesIO()
    while piece := stream.read(2**24):
        whole.write(piece)
        sizes.check_unpacked(whole.tell(), packed)
    return whole.getvalue()


def _open(
    name: str, content: bytes, options: Options, log: Log, nested: bool = False
) -> list[Sheet]:
    """Tell the format by the content, since exports are often named wrongly."""
    members = None
    try:
        for magic, packer in _PACKERS.items():
            if content.startswith(magic):
                content = _drain(packer.open(io.BytesIO(content)), len(content))
        if content.startswith(b"PK\x03\x04"):
            members = _unzip(content, log)
    except InputError:
        raise
    except (*_DAMAGE, ValueError) as error:
        raise InputError(f"it cannot be unpacked ({error}). Download or export it again.") from None
    if members is not None:
        if nested or not members:
            raise InputError("the archive holds no tables of its own. Unpack it and name them.")
        found = []
        for member, inner in members.items():
            with blame(member):
                for sheet in _open(_SUFFIX.sub("", member), inner, options, log, nested=True):
                    sheet.noun = f"{member}, {sheet.noun}"
                    found.append(sheet)
        return found
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return from_workbook(name, content, options.sheet, log)
    if content.startswith(b"PAR1"):
        log.step("Format", "Parquet.")
        return [from_parquet(name, content)]
    return [from_text(name, content, options.decimal, log)]


def _unzip(content: bytes, log: Log) -> dict[str, bytes] | None:
    """The tables in an archive, or None if it is a workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sizes.check_unpacked(sum(member.file_size for member in archive.infolist()), len(content))
        names = archive.namelist()
        if "[Content_Types].xml" in names or "content.xml" in names:
            check_extent(archive)
            return None
        names = [name for name in sorted(names) if not (_is_hidden(name) or name.endswith("/"))]
        return {name: archive.read(name) for name in _tables_among(names, log)}
