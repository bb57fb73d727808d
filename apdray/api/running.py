"""Run scenarios: one, or many on a shared pool."""

import os
import signal
from collections.abc import Callable, Iterable
from typing import Any, cast

from apdray.api import entries as naming
from apdray.api import storing
from apdray.api.campaign import Campaign, Item
from apdray.api.campaign import Status as Status
from apdray.api.entries import Entry as Entry
from apdray.engine.options import Options
from apdray.engine.signals import Signals
from apdray.io import files
from apdray.io.files import Location
from apdray.io.results import write_summary
from apdray.model.errors import InputError
from apdray.model.failure import Failure as Failure
from apdray.model.result import Result
from apdray.model.scenario import Scenario

Watcher = Callable[[Status], object]


def run(
    scenario: Scenario | Location,
    *,
    backend: str = "ray",
    workers: int | None = None,
    address: str | None = None,
    out: Location | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_samples: int | None = None,
    max_seconds: float | None = None,
    progress: Watcher | None = None,
) -> Result:
    """The demand distribution and the KPIs of a scenario, or of a scenario file.

    The backend "ray" uses the cluster at `address`, else a Ray that the caller has initialised,
    else an embedded one that ends with the call. "inline" uses threads. `workers` is the most
    samplers. None of these changes the result.

    `max_samples` and `max_seconds` (of sampling, without start-up) end the run early, and so does
    Ctrl-C; the result's intervals are valid all the same. The folder or URI `out` gets the result,
    a report and checkpoints, from which `resume` goes on. An earlier run there is replaced only
    with `overwrite`. `progress` is called with a `Status` several times a second.
    """
    options = dict(locals())
    return cast(Result, _public([options.pop("scenario")], "run", options, many=False)[0])


def verify(
    scenario: Scenario | Location,
    *,
    backend: str = "ray",
    workers: int | None = None,
    address: str | None = None,
    out: Location | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_samples: int | None = None,
    max_seconds: float | None = None,
    progress: Watcher | None = None,
) -> Result:
    """Like `run`, but it stops as soon as the scenario's requirements are decided."""
    options = dict(locals())
    return cast(Result, _public([options.pop("scenario")], "verify", options, many=False)[0])


def run_many(
    scenarios: Iterable[Scenario | Location],
    *,
    backend: str = "ray",
    workers: int | None = None,
    address: str | None = None,
    out: Location | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_samples: int | None = None,
    max_seconds: float | None = None,
    progress: Watcher | None = None,
) -> list[Result | Failure]:
    """Like `run` for each scenario, in the order given and on one pool.

    A scenario that has no result gets a `Failure`, and the rest go on. Each has the budgets to
    itself. `out` gets a folder for each, summary.parquet and one report.
    """
    options = dict(locals())
    del options["scenarios"]
    if isinstance(scenarios, str | os.PathLike) or not isinstance(scenarios, Iterable):
        raise InputError("scenarios is not a list. Give one, or use run for a single scenario.")
    return _public(scenarios, "run", options, many=True)


def execute(
    entries: Iterable[Entry | Scenario | Location],
    command: str,
    *,
    many: bool | None = None,
    out: Location | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Watcher | None = None,
    report: bool = True,
    signals: Signals | None = None,
    **pool: Any,
) -> list[Result | Failure]:
    """The outcome of `command` for each entry. `pool` holds the fields of `Options`.

    `many`, by default whether there are several entries, gives each a folder under `out` and
    turns its errors into a `Failure`. Without `report`, report.html is left to the caller.
    """
    options = Options(**pool)
    listed = [Entry.of(entry) for entry in entries]
    if not listed:
        raise InputError("there is no scenario to run. Give at least one.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress is {progress!r}. Give a function that takes a Status.")
    many = len(listed) > 1 if many is None else many
    items = _items(listed, out, many)
    _check_out(items, out, resume, overwrite, many)
    with signals or Signals() as watching:
        Campaign(items, command, options, resume, many).run(watching, progress)
        outcomes = [item.outcome for item in items if item.outcome is not None]
        results = [outcome for outcome in outcomes if isinstance(outcome, Result)]
        if not many and not results:
            raise KeyboardInterrupt
        if out is not None and many:
            write_summary(outcomes, out)
        if out is not None and report and results:
            from apdray.api.reporting import write_report

            write_report(outcomes if many else results[0], out)
    return outcomes


def _public(
    sources: Iterable[Any], command: str, options: dict[str, Any], many: bool
) -> list[Result | Failure]:
    """SIGTERM is meant for the caller's whole program, so it is passed on once all is stored."""
    signals = Signals()
    try:
        return execute(sources, command, many=many, signals=signals, **options)
    finally:
        if signals.caught == signal.SIGTERM:
            signal.raise_signal(signal.SIGTERM)


def _items(entries: list[Entry], out: Location | None, many: bool) -> list[Item]:
    if out is not None and not (isinstance(out, str | os.PathLike) and os.fspath(out)):
        raise InputError(f"out is {out!r}. Give the path or the URI of a folder.")
    if not many:
        return [Item(entries[0], None, None if out is None else os.fspath(out))]
    names = naming.names(entries)
    return [
        Item(entry, name, None if out is None else files.join(out, folder))
        for entry, name, folder in zip(entries, names, naming.folders(names), strict=True)
    ]


def _check_out(
    items: list[Item], out: Location | None, resume: bool, overwrite: bool, many: bool
) -> None:
    if resume and overwrite:
        raise InputError("--resume keeps earlier work and --overwrite drops it. Choose one.")
    if out is None:
        if resume:
            raise InputError("there is nothing to resume from. Name the run's folder with --out.")
        return
    storing.refuse_unfit(out, many)
    if not resume and not overwrite:
        for item in items:
            storing.refuse_used(str(item.folder))
        storing.refuse_summary(out)
