"""The course of one call: scenarios are loaded in turn, run on one pool, and stored."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from apdray.api.entries import Entry
from apdray.api.storing import Store
from apdray.engine import methods
from apdray.engine.driver import Driver, Finished
from apdray.engine.messages import Fault, Snapshot
from apdray.engine.options import Options
from apdray.engine.signals import Signals
from apdray.kpi import verdicts
from apdray.kpi.assemble import assemble, with_custom_kpis
from apdray.model.errors import InputError, RunError
from apdray.model.failure import Failure
from apdray.model.result import Result
from apdray.model.scenario import Scenario

_TICK_SECONDS = 0.1
_WITHOUT_CUSTOM = "The custom KPIs are left out: "


@dataclass(frozen=True, kw_only=True)
class Status:
    """How far a run is.

    `done` of `total` figures are finished, in the scenarios that have begun. `seconds_left` is a
    guess, or None. `waiting` says what the run waits for while no worker is ready.
    """

    done: int
    total: int
    samples: int
    samples_per_second: float
    seconds_left: float | None
    workers: int
    scenarios_done: int
    scenarios_total: int
    waiting: str | None


@dataclass
class Item:
    """One scenario of the call. It is in memory only while it is in the pool."""

    entry: Entry
    name: str | None  # in place of the scenario's own
    folder: str | None
    outcome: Result | Failure | None = None
    scenario: Scenario | None = None
    store: Store | None = None
    began: float = 0.0
    figures: tuple[int, int] = (0, 0)


class Campaign:
    """Gives each item its outcome. An error is raised, unless the item is one of `many`."""

    def __init__(
        self, items: Sequence[Item], command: str, options: Options, resume: bool, many: bool
    ) -> None:
        self._items, self._command, self._resume, self._many = items, command, resume, many
        self._driver = Driver(options)
        self._next = 0

    def run(self, signals: Signals, progress: Callable[[Status], object] | None) -> None:
        """Go on until every item has an outcome, or a signal comes."""
        show = progress or (lambda status: None)
        try:
            try:
                self._driver.warm_up()
                self._work(signals, show)
            except KeyboardInterrupt:  # from `progress`, say
                if signals.caught or not signals.armed:
                    raise
            for finished in self._driver.halt():
                self._take(finished)
        finally:
            self._driver.close()
        broken = self._driver.broken
        for item in self._items:
            if item.outcome is None:
                why = broken.message if broken else "the run was interrupted before its turn."
                item.outcome = Failure(item.name or item.entry.name, why, interrupted=not broken)
        with contextlib.suppress(KeyboardInterrupt):
            show(self._status())

    def _work(self, signals: Signals, show: Callable[[Status], object]) -> None:
        driver, shown = self._driver, 0.0
        while not signals.caught and (len(driver) or self._more()):
            if admitting := self._more() and driver.has_room():
                self._next += 1
                with self._blame(self._items[self._next - 1]):
                    self._admit(self._next - 1, signals)
            for event in driver.poll(0 if admitting else _TICK_SECONDS):
                self._take(event)
            if time.monotonic() - shown >= _TICK_SECONDS:
                shown = time.monotonic()
                show(self._status())

    def _more(self) -> bool:
        return self._next < len(self._items) and self._driver.broken is None

    def _admit(self, key: int, signals: Signals) -> None:
        item = self._items[key]
        item.began = time.monotonic()
        item.scenario = scenario = item.entry.load()
        if self._command == "verify" and not any(kpi._required for kpi in scenario.kpis):
            raise InputError(
                f"{scenario.name} has no requirement to verify. Give a KPI at_most or at_least."
            )
        if item.folder is not None:
            item.store = Store(item.folder, scenario, self._command)
        if item.store and self._resume and (stored := item.store.resume()):
            signals.armed = True
            self._conclude(item, stored, None)
            return
        job, work = methods.prepare(scenario, self._command)
        if item.store:
            item.store.restore(job)
            item.store.begin()
        signals.armed = True
        self._driver.admit(key, job, work, backlog=len(self._items) - self._next)

    def _take(self, event: Snapshot | Finished) -> None:
        item = self._items[event.key]
        if item.scenario is None:  # it has failed on this side
            return
        with self._blame(item):
            if isinstance(event, Snapshot):
                if item.store:
                    try:
                        item.store.checkpoint(event.samples, event.state)
                    except RunError:
                        self._driver.drop(event.key)
                        raise
            elif event.fault is not None:
                resumable = item.store is not None and not event.fault.bad_input
                hint = " Once that is mended, go on with --resume." * resumable
                raise event.fault._replace(message=event.fault.message + hint).error()
            else:
                job = event.job
                item.figures = job.progress()[:2]
                found = assemble(
                    item.scenario, job.findings(), self._command, event.stop, job.samples
                )
                facts = replace(event.facts, seconds=time.monotonic() - item.began)
                self._conclude(item, replace(found, run=facts), event)

    def _conclude(self, item: Item, result: Result, finished: Finished | None) -> None:
        """Add the user's own KPIs and store the result. One not `finished` now is from `out`."""
        assert item.scenario is not None
        final = _with_custom(item.scenario, replace(result, name=item.name or item.scenario.name))
        if item.store and (finished or final != result):
            item.store.finish(final, finished.job if finished else None)
        item.outcome, item.scenario, item.store = final, None, None

    @contextlib.contextmanager
    def _blame(self, item: Item) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._many:
                raise
            item.outcome = Failure(item.name or item.entry.name, *Fault.of(error))
            item.scenario = item.store = None

    def _status(self) -> Status:
        running, pulse = self._driver.standings(), self._driver.pulse
        over = [item for item in self._items[: self._next] if item.outcome is not None]
        samples = sum(item.outcome.samples for item in over if isinstance(item.outcome, Result))
        return Status(
            done=sum(item.figures[0] for item in over) + sum(job.done for job in running),
            total=sum(item.figures[1] for item in over) + sum(job.total for job in running),
            samples=samples + sum(job.samples for job in running),
            samples_per_second=pulse.samples_per_second,
            seconds_left=0.0 if len(over) == len(self._items) else pulse.seconds_left,
            workers=pulse.workers,
            scenarios_done=len(over),
            scenarios_total=len(self._items),
            waiting=pulse.waiting if running else None,
        )


def _with_custom(scenario: Scenario, result: Result) -> Result:
    """A user's function that fails costs a note, not the result. Its requirement stays open."""
    if all(kpi.kind != "custom" for kpi in scenario.kpis):
        return result
    notes = tuple(note for note in result.notes if not note.startswith(_WITHOUT_CUSTOM))
    try:
        return with_custom_kpis(scenario, replace(result, notes=notes))
    except InputError as error:
        built_in = tuple(value for value in result.kpis if value.kind != "custom")
        still_open = ["undecided" for k in scenario.kpis if k.kind == "custom" and k._required]
        verdict = verdicts.overall([*(value.verdict for value in built_in), *still_open])
        notes = (*notes, f"{_WITHOUT_CUSTOM}{error}")
        return replace(result, kpis=built_in, verdict=verdict, notes=notes)
