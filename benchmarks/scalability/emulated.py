"""Large pools on a small machine: the real orchestrator and job, with samplers that only wait.

An emulated sampler answers with a recorded batch, scaled to the size that was asked for, after the
time that a real one would need. A few actors host them all. Every request is a real Ray call, but
over a few connections on one machine, so a real network's delays and losses are not in the figures.
"""

import functools
import math
import pickle
import queue
import sys
import threading
import time
from itertools import cycle, islice
from types import SimpleNamespace
from typing import Any

import ray

from apdray.engine.actors import ActorPool, RayLink, actor_class
from apdray.engine.job import Task
from apdray.engine.messages import Admission, Breakdown, Ending, Plan, Report
from apdray.engine.methods import prepare
from apdray.engine.parcel import pack
from apdray.engine.sampler import Ready, Reply
from apdray.engine.scheduler import DEPTH
from apdray.model.scenario import Scenario

_HOSTS = 2
_CALL_SECONDS = 0.001  # what Ray takes of a real sampler between two requests
_RECORDED, _RECORDED_SAMPLES = 8, 1_000_000

ray.cloudpickle.register_pickle_by_value(sys.modules[__name__])  # nodes have no benchmarks/


class Host:
    """Many emulated samplers, each of which works off its requests one after the other."""

    def __init__(self, recorded: list[Any], rate: float) -> None:
        self._recorded, self._rate = recorded, rate
        self._lock = threading.Lock()
        self.begin(delay=True)

    def begin(self, delay: bool) -> None:
        self._delay, self._requests, self._batches = delay, 0, 0
        self._began = math.inf
        self._busy_until: dict[int, float] = {}
        self._replies: dict[tuple[int, int], bytes] = {}

    def counts(self) -> tuple[int, int, float]:
        return self._requests, self._batches, self._began

    def ready(self, sampler: int, *_: Any) -> bytes:
        return pickle.dumps(Ready())

    def run(self, sampler: int, work: Any, request: bytes) -> bytes:
        tasks = pickle.loads(request)[-1]
        seconds = sum(task.samples for task in tasks) / self._rate + _CALL_SECONDS
        with self._lock:
            self._began = min(self._began, time.time())
            self._requests += 1
            self._batches += len(tasks)
            done = max(time.monotonic(), self._busy_until.get(sampler, 0)) + seconds
            self._busy_until[sampler] = done
        shape = len(tasks), min(task.samples for task in tasks)  # sizes differ by one at most
        if shape not in self._replies:
            self._replies[shape] = self._replay(*shape)
        if self._delay:
            time.sleep(max(done - time.monotonic(), 0))
        return self._replies[shape]

    def _replay(self, batches: int, samples: int) -> bytes:
        def scaled(counts: Any) -> Any:
            return (counts * (samples / _RECORDED_SAMPLES)).astype(counts.dtype)

        outcomes = [
            (scaled(hits), scaled(steps), rows.copy(), scaled(above))
            for hits, steps, rows, above in islice(cycle(self._recorded), batches)
        ]
        return pickle.dumps(Reply(outcomes, batches * samples / self._rate), protocol=5)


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
    """Runs a plain-sampling scenario on up to `samplers`, which draw `rate` samples a second."""

    def __init__(self, scenario: Scenario, rate: float, samplers: int) -> None:
        self._scenario, self._rate = scenario, rate
        job, work = prepare(scenario, "run")
        compute, source = work.start(), job.stage[0].key[0]
        recorded = [
            compute(Task((source, index * _RECORDED_SAMPLES), _RECORDED_SAMPLES, 0.0))
            for index in range(_RECORDED)
        ]
        host = actor_class(Host, num_cpus=0, max_concurrency=DEPTH * samplers // _HOSTS)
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
            ended = time.time()
        finally:
            link.close()
        if isinstance(end, Breakdown) or end.stop != "budget":
            raise RuntimeError(f"the emulated run did not spend its budget: {end[-1]}")
        counts = ray.get([host.counts.remote() for host in self._hosts])
        requests, batches, began = zip(*counts, strict=True)
        # By the clock: the orchestrator's own figure is never below what its samplers claim.
        took = ended - min(began)
        return {
            "workers": samplers,
            "samples": end.samples,
            "sampling_seconds": took,
            "samples_per_second": end.samples / took,
            "requests_per_second": sum(requests) / took,
            "batches_per_second": sum(batches) / took,
        }
