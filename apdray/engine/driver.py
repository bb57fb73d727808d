"""The caller's side of a run: it hands jobs to an orchestrator and gets them back."""

import contextlib
import pickle
import queue
import sys
import time
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from apdray.engine import embedded, messages
from apdray.engine.hosted import HostedLink
from apdray.engine.job import Job, Work
from apdray.engine.messages import Ending, Fault, Order, Pulse, Report, Snapshot, Standing
from apdray.engine.options import Options
from apdray.engine.orchestrator import Orchestrator
from apdray.engine.parcel import Parcel, pack
from apdray.engine.threads import ThreadPool
from apdray.engine.track import Track
from apdray.model.result import RunFacts

_MOST_JOBS, _MOST_BYTES = 64, 512 << 20  # in the pool at once
_HALT_SECONDS = 5.0


class Link(Protocol):
    """The way to an orchestrator. Its reports come back through a function given to the link."""

    def send(self, order: Order) -> None: ...

    def close(self) -> None: ...


class Finished(NamedTuple):
    """A job that is over. With a `fault`, nothing may be read from `job`."""

    key: int
    job: Job
    stop: str
    facts: RunFacts
    fault: Fault | None = None


@dataclass
class _Flight:
    job: Job  # as it was admitted
    backend: str
    nbytes: int
    standing: Standing
    snapshot: Snapshot | None = None


class Driver:
    """Runs jobs on one shared pool, which starts with the first job that needs it."""

    def __init__(self, options: Options) -> None:
        self.pulse = Pulse({})
        self.broken: Fault | None = None
        self._options = options
        self._links: dict[str, Link] = {}
        self._flights: dict[int, _Flight] = {}
        self._heard: set[str] = set()
        self._reports: queue.SimpleQueue[tuple[str, Report]] = queue.SimpleQueue()

    def __len__(self) -> int:
        return len(self._flights)

    def warm_up(self) -> None:
        """Have Ray imported on another core while the input is read. That starts no Ray."""
        if self._options.backend == "ray" and not self._callers_ray():
            self._links["ray"] = self._open("ray")

    def has_room(self) -> bool:
        """Whether another job would help to keep the samplers busy, and fits in memory."""
        enough = min(self.pulse.workers + 8, _MOST_JOBS)
        held = sum(flight.nbytes for flight in self._flights.values())
        return len(self._flights) < enough and held < _MOST_BYTES

    def standings(self) -> list[Standing]:
        """How far each job in the pool is."""
        return [flight.standing for flight in self._flights.values()]

    def admit(self, key: int, job: Job, work: Work, backlog: int = 0) -> None:
        """Start a job. `backlog` says how many more may follow."""
        options = self._options
        backend = "inline" if job.in_process else options.backend
        standing = Standing(*job.progress()[:2], job.samples)
        if stop := Track(key, job, options.max_samples).stop:
            self._flights[key] = _Flight(job, "inline", 0, standing)
            self._reports.put(("", Ending(key, b"", stop)))
            return
        parcel = Parcel.of(work)
        if backend not in self._links:
            self._links[backend] = self._open(backend)
        self._flights[key] = _Flight(job, backend, parcel.nbytes, standing)
        budgets = options.max_samples, options.max_seconds
        self._links[backend].send(messages.Admission(key, pack(job), parcel, *budgets, backlog))

    def poll(self, timeout: float) -> list[Snapshot | Finished]:
        """What has happened to the jobs, after waiting up to `timeout` seconds for any news."""
        events: list[Snapshot | Finished] = []
        with contextlib.suppress(queue.Empty):
            events += self._read(*self._reports.get(timeout=timeout))
            while True:
                events += self._read(*self._reports.get_nowait())
        return events

    def drop(self, key: int) -> None:
        """Give up one job. Nothing more is heard of it."""
        if (flight := self._flights.pop(key, None)) is not None:
            self._links[flight.backend].send(messages.Halt(key))

    def halt(self) -> list[Finished]:
        """End all jobs now. One that its orchestrator does not return falls back on a snapshot."""
        for backend in {flight.backend for flight in self._flights.values()} & self._links.keys():
            self._links[backend].send(messages.Halt())
        events, deadline = self.poll(0), time.monotonic() + _HALT_SECONDS
        while time.monotonic() < deadline and any(
            flight.backend in self._heard for flight in self._flights.values()
        ):
            events += self.poll(0.05)
        for key, flight in list(self._flights.items()):
            if flight.snapshot is not None and flight.snapshot.state is not None:
                flight.job.restore(flight.snapshot.state)
                flight.job.samples = flight.snapshot.samples
            events.append(self._land(Ending(key, b"", "interrupted")))
        return [event for event in events if isinstance(event, Finished)]

    def close(self) -> None:
        """Give the samplers back, and end Ray if it was started here."""
        while self._links:
            self._links.popitem()[1].close()

    def _open(self, backend: str) -> Link:
        def post(report: Report) -> None:
            self._reports.put((backend, report))

        options = self._options
        if backend == "inline":
            own = options if options.backend == "inline" else Options()
            return Orchestrator(ThreadPool(embedded.cores()), own.plan(local=True), post)
        if self._callers_ray():
            from apdray.engine.actors import RayLink

            return RayLink(options.plan(local=False), post)
        address = options.address
        self.pulse = Pulse({}, waiting=f"joining Ray at {address}" if address else "starting Ray")
        return HostedLink(options.plan(local=address is None), post, address)

    def _callers_ray(self) -> bool:
        ray: Any = sys.modules.get("ray")
        return self._options.address is None and hasattr(ray, "init") and ray.is_initialized()

    def _read(self, backend: str, report: Report) -> list[Snapshot | Finished]:
        self._heard.add(backend)
        if isinstance(report, Pulse):
            if backend == "ray" or all(f.backend == backend for f in self._flights.values()):
                self.pulse = report
            for key in report.jobs.keys() & self._flights.keys():
                self._flights[key].standing = report.jobs[key]
        elif isinstance(report, messages.Breakdown):
            self.broken = self.broken or Fault(report.message)
            lost = [key for key, flight in self._flights.items() if flight.backend == backend]
            return [self._land(Ending(key, b"", "failed", fault=self.broken)) for key in lost]
        elif report.key in self._flights:
            if isinstance(report, Ending):
                return [self._land(report)]
            self._flights[report.key].snapshot = report
            return [report]
        return []

    def _land(self, ending: Ending) -> Finished:
        flight = self._flights.pop(ending.key)
        facts = RunFacts(
            backend=flight.backend,
            workers=ending.workers,
            sampling_seconds=ending.seconds,
            samples_per_second=ending.samples / ending.seconds if ending.seconds > 0 else 0.0,
        )
        job = pickle.loads(ending.job) if ending.job else flight.job
        return Finished(ending.key, job, ending.stop, facts, ending.fault)
