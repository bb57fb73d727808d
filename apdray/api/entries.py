"""The scenarios of one call, each with a name and a folder of its own."""

import os
import posixpath
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from apdray.io.scenario_name import scenario_name
from apdray.model.errors import InputError
from apdray.model.scenario import Scenario

_LONGEST_FOLDER = 50  # characters, of up to four bytes each
_TAKEN = ("summary.parquet", "report.html", "result.json", "comparison.json", "plots")
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # names on Windows


class Entry(NamedTuple):
    """A scenario that is loaded only when its turn comes. `place` is its file's folder."""

    name: str
    load: Callable[[], Scenario]
    place: str = ""

    @classmethod
    def of(cls, source: Any, **overrides: Any) -> "Entry":
        """The entry of a `Scenario`, or of a path and the arguments that `load` takes with it."""
        if isinstance(source, Entry):
            return source
        if isinstance(source, Scenario):
            return cls(source.name, lambda: source)
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"a {type(source).__name__} is not a scenario. Give a Scenario(profiles, "
                "limit_kw), or the path of a scenario file."
            )
        path = os.fspath(source).partition("?")[0].replace("\\", "/").rstrip("/")
        name, folder = scenario_name(source), posixpath.dirname(path)
        if posixpath.basename(folder) == name and not posixpath.basename(path).startswith(name):
            folder = posixpath.dirname(folder)  # the name is already that of its folder
        return cls(name, partial(_load, source, overrides), posixpath.basename(folder).strip("."))


def names(entries: Sequence[Entry]) -> list[str]:
    """A name for each entry. Namesakes get their folder's name in front, or a number behind."""
    places: dict[str, set[str]] = {}
    for entry in entries:
        places.setdefault(entry.name, set()).add(entry.place)
    return _apart(
        [f"{e.place}-{e.name}" if e.place and len(places[e.name]) > 1 else e.name for e in entries],
        key=str,
    )


def folders(names: Sequence[str]) -> list[str]:
    """A folder for each name, which stays inside `out` and is distinct on any file system."""
    safe = [re.sub(r"[^\w .+=,-]", "_", name)[:_LONGEST_FOLDER].strip(" .") for name in names]
    safe = [f"_{name}" if not name or _DEVICE.match(name) else name for name in safe]
    return _apart(safe, key=str.casefold, taken=_TAKEN)


def _apart(wanted: list[str], key: Callable[[str], str], taken: Iterable[str] = ()) -> list[str]:
    given, asked, numbers = set(taken), set(map(key, wanted)), Counter[str]()
    distinct = []
    for name in wanted:
        own = name
        while key(own) in given or (own != name and key(own) in asked):
            numbers[name] += 1
            own = f"{name}-{numbers[name] + 1}"
        given.add(key(own))
        distinct.append(own)
    return distinct


def _load(source: Any, overrides: dict[str, Any]) -> Scenario:
    from apdray.api.loading import load

    return load(source, **overrides)
