"""The Ray backend: one orchestrator actor, and the sampler actors that it spawns."""

import contextlib
import math
import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from apdray._version import __version__
from apdray.engine.messages import Admission, Breakdown, Order, Plan, Report
from apdray.engine.orchestrator import Orchestrator
from apdray.engine.sampler import Death, News, Pool, Sampler

_CENSUS_SECONDS = 1.0


class SamplerActor:
    """A sampler in a process of its own. Plain bytes are Ray's cheapest arguments and replies."""

    def __init__(self) -> None:
        self._sampler = Sampler()

    def ready(self, version: str, key: int, work: Any) -> bytes:
        return pickle.dumps(self._sampler.ready(version, key, work))

    def run(self, work: Any, request: bytes) -> bytes:
        key, live, tasks = pickle.loads(request)
        return pickle.dumps(self._sampler.run(key, work, live, tasks), protocol=5)


class ActorPool:
    """A `Pool` of actors with one CPU each. One that has no CPU yet is demand to the autoscaler."""

    def __init__(self) -> None:
        self._class = actor_class(SamplerActor, num_cpus=1)
        self._actors: dict[int, Any] = {}
        self._owed: dict[int, deque[Any]] = {}
        self._free, self._counted = 0, -math.inf

    def spawn(self, sampler: int, key: int, work: Any) -> None:
        self._actors[sampler] = actor = self._create(sampler)
        self._owed[sampler] = deque([actor.ready.remote(__version__, key, work)])

    def send(
        self, sampler: int, key: int, work: Any, live: tuple[int, ...], tasks: list[Any]
    ) -> None:
        request = pickle.dumps((key, live, tasks), protocol=5)
        self._owed[sampler].append(self._actors[sampler].run.remote(work, request))

    def collect(self, timeout: float) -> list[News]:
        oldest = {owed[0]: sampler for sampler, owed in self._owed.items() if owed}
        if not oldest:
            time.sleep(timeout)
            return []
        arrived, others = ray.wait(list(oldest), timeout=timeout)
        if arrived and others:
            arrived += ray.wait(others, num_returns=len(others), timeout=0)[0]
        samplers = [oldest[ref] for ref in arrived]
        for sampler in samplers:
            self._owed[sampler].popleft()
        try:  # one call for all costs much less
            return list(zip(samplers, map(pickle.loads, ray.get(arrived)), strict=True))
        except RayError:
            return list(zip(samplers, map(self._open, arrived), strict=True))

    def release(self, sampler: int) -> None:
        del self._owed[sampler]
        self._destroy(self._actors.pop(sampler))

    def free_cpus(self) -> int:
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            self._free = int(ray.available_resources().get("CPU", 0))
            self._counted = time.monotonic()
        return self._free

    def _create(self, sampler: int) -> Any:
        return self._class.remote()

    def _destroy(self, actor: Any) -> None:
        ray.kill(actor)

    @staticmethod
    def _open(ref: Any) -> Any:
        try:
            return pickle.loads(ray.get(ref))
        except RayError as error:  # a sampler returns its tasks' errors, so this one is its own
            return Death(gist(error))


class OrchestratorActor:
    """The orchestrator in a process of its own, with its reports kept until they are fetched."""

    def __init__(self, plan: Plan, pool: Callable[[], Pool]) -> None:
        self._reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._orchestrator = Orchestrator(pool(), plan, self._reports.put)

    def send(self, order: Order) -> None:
        self._orchestrator.send(order)

    def fetch(self, version: str) -> list[Report]:
        if version != __version__:
            return [Breakdown(f"the cluster has apdray {__version__}. Install {version} there.")]
        reports: list[Report] = []
        with contextlib.suppress(queue.Empty):
            while True:
                reports.append(self._reports.get(block=not reports, timeout=1))
        return reports


class RayLink:
    """An orchestrator actor on the Ray that this process is connected to."""

    def __init__(
        self, plan: Plan, post: Callable[[Report], None], pool: Callable[[], Pool] = ActorPool
    ) -> None:
        # Its objects die with this process anyway, so on this node it adds no risk.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        actor = actor_class(
            OrchestratorActor, num_cpus=0, max_concurrency=2, scheduling_strategy=here
        )
        self._actor = actor.remote(plan, pool)
        self._post = post
        self._closed = False
        self._orders: queue.SimpleQueue[Order | None] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._guard, args=(loop,), name="apdray-link", daemon=True)
            for loop in (self._forward, self._fetch)
        ]
        for thread in self._threads:
            thread.start()

    def send(self, order: Order) -> None:
        """Pass an order on, without waiting."""
        self._orders.put(order)

    def close(self) -> None:
        """End the orchestrator. Its samplers end with it, also those that wait for a node."""
        self._closed = True
        self._orders.put(None)
        ray.kill(self._actor)
        for thread in self._threads:
            thread.join(2)

    def _forward(self) -> None:
        while (order := self._orders.get()) is not None:
            if isinstance(order, Admission):
                order = order._replace(work=ray.put(order.work))
            ray.get(self._actor.send.remote(order))  # one at a time, to keep their order

    def _fetch(self) -> None:
        while not self._closed:
            for report in ray.get(self._actor.fetch.remote(__version__)):
                self._post(report)

    def _guard(self, loop: Callable[[], None]) -> None:
        try:
            loop()
        except Exception as error:
            if not self._closed:
                self._post(Breakdown(f"the orchestrator was lost: {gist(error)}"))


def actor_class(plain: type, **options: Any) -> Any:
    """`plain` as an actor whose many short calls stay out of Ray's event log."""
    options["enable_task_events"] = False
    return ray.remote(**options)(plain)


def gist(error: BaseException) -> str:
    """One of Ray's long messages, cut down to how it begins and how it ends."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    return " ".join(line[:400] for line in lines[:1] + lines[1:][-1:]) or type(error).__name__
