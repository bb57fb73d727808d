"""Large pools on a small machine: the real orchestrator and job, with samplers that only wait.

An emulated sampler answers with a recorded batch, scaled to the size that was asked for, after the
time that a real one would need. A few actors host them all. Every request is a real Ray call, but
over a few connections on one machine, so a real network's delays and losses are not in the figures.
"""

import asyncio
import functools
import pickle
import queue
import sys
from collections import defaultdict
from types import SimpleNamespace
from typing import Any

import ray

from apdray.engine.actors import ActorPool, RayLink, actor_class
from apdray.engine.job import Task
from apdray.engine.messages import Admission, Breakdown, Ending, Plan, Report
from apdray.engine.methods import prepare
from apdray.engine.parcel import pack
from apdray.engine.sampler import Ready, Reply
from apdray.model.scenario import Scenario

_HOSTS = 2
_RECORDED, _RECORDED_SAMPLES = 8, 1_000_000

ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])  # nodes have no benchmarks/


class Host:
    """Many emulated samplers. Each takes its requests one at a time."""

    def __init__(self, recorded: list[Any], rate: float) -> None:
        self._recorded, self._rate = recorded, rate
        self._busy: dict[int, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._scaled: dict[tuple[int, int], Any] = {}
        self._delay = True
        self._requests = self._batches = 0

    async def begin(self, delay: bool) -> None:
        self._delay, self._requests, self._batches = delay, 0, 0
        self._busy.clear()
        self._scaled.clear()

    async def counts(self) -> tuple[int, int]:
        return self._requests, self._batches

    async def ready(self, sampler: int, *_: Any) -> bytes:
        return pickle.dumps(Ready())

    async def run(self, sampler: int, work: Any, request: bytes) -> bytes:
        tasks = pickle.loads(request)[-1]
        seconds = sum(task.samples for task in tasks) / self._rate
        if self._delay:
            async with self._busy[sampler]:
                await asyncio.sleep(seconds)
        self._requests += 1
        self._batches += len(tasks)
        # Each is a copy, or the pickle would carry equal batches only once.
        outcomes = [tuple(part.copy() for part in self._replay(task)) for task in tasks]
        return pickle.dumps(Reply(outcomes, seconds), protocol=5)

    def _replay(self, task: Task) -> Any:
        key = hash(task.key) % len(self._recorded), task.samples
        if key not in self._scaled:
            hits, steps, rows, above = self._recorded[key[0]]
            hits, steps, above = (
                (counts * (task.samples / _RECORDED_SAMPLES)).astype(counts.dtype)
                for counts in (hits, steps, above)
            )
            self._scaled[key] = hits, steps, rows, above
        return self._scaled[key]


class HostedPool(ActorPool):
    """The real pool, but for where its samplers come from."""

    def __init__(self, hosts: list[Any]) -> None:
        super().__init__()
        self._hosts = hosts

    def _create(self, sampler: int) -> Any:
        host = self._hosts[sampler % len(self._hosts)]
        ready, run = (
            SimpleNamespace(remote=functools.partial(method.remote, sampler))
            for method in (host.ready, host.run)
        )
        return SimpleNamespace(ready=ready, run=run)

    def _destroy(self, actor: Any) -> None:
        pass


class Emulator:
    """Runs a plain-sampling scenario on samplers that each draw `rate` samples a second."""

    def __init__(self, scenario: Scenario, rate: float) -> None:
        self._scenario, self._rate = scenario, rate
        job, work = prepare(scenario, "run")
        compute, source = work.start(), job.stage[0].key[0]
        recorded = [
            compute(Task((source, index * _RECORDED_SAMPLES), _RECORDED_SAMPLES, 0.0))
            for index in range(_RECORDED)
        ]
        host = actor_class(Host, num_cpus=0, max_concurrency=10_000)
        self._hosts = [host.remote(recorded, rate) for _ in range(_HOSTS)]

    def timed(self, samplers: int, seconds: float, delay: bool = True) -> dict[str, Any]:
        """A run with `seconds` of work for each sampler. Without `delay` they answer at once."""
        ray.get([host.begin.remote(delay) for host in self._hosts])
        reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        pool = functools.partial(HostedPool, self._hosts)
        link = RayLink(Plan(samplers, samplers, local=False), reports.put, pool)
        try:
            job = pack(prepare(self._scenario, "run")[0])
            link.send(Admission(0, job, None, int(samplers * seconds * self._rate)))
            while not isinstance(end := reports.get(), Ending | Breakdown):
                pass
        finally:
            link.close()
        if isinstance(end, Breakdown) or end.stop != "budget":
            raise RuntimeError(f"the emulated run did not spend its budget: {end[-1]}")
        counts = ray.get([host.counts.remote() for host in self._hosts])
        requests, batches = map(sum, zip(*counts, strict=True))
        return {
            "workers": samplers,
            "samples": end.samples,
            "sampling_seconds": end.seconds,
            "samples_per_second": end.samples / end.seconds,
            "requests_per_second": requests / end.seconds,
            "batches_per_second": batches / end.seconds,
        }
