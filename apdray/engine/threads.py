"""The inline backend: samplers are threads, which run side by side since kernels free the GIL."""

import contextlib
import queue
import threading
from typing import Any

from apdray._version import __version__
from apdray.engine.messages import Fault
from apdray.engine.sampler import Death, News, Sampler


class ThreadPool:
    """A `Pool` on `cores` cores of this process."""

    def __init__(self, cores: int) -> None:
        self._cores = cores
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()
        self._samplers: dict[int, tuple[Sampler, queue.SimpleQueue[Any]]] = {}

    def spawn(self, sampler: int, key: int, work: Any) -> None:
        own, calls = Sampler(), queue.SimpleQueue[Any]()
        self._samplers[sampler] = own, calls
        calls.put((own.ready, __version__, key, work))
        name = f"apdray-sampler-{sampler}"
        threading.Thread(
            target=self._serve, args=(sampler, own, calls), name=name, daemon=True
        ).start()

    def send(
        self, sampler: int, key: int, work: Any, live: tuple[int, ...], tasks: list[Any]
    ) -> None:
        own, calls = self._samplers[sampler]
        calls.put((own.run, key, work, live, tasks))

    def collect(self, timeout: float) -> list[News]:
        news: list[News] = []
        with contextlib.suppress(queue.Empty):
            while True:
                news.append(self._news.get(block=not news, timeout=timeout))
        return news

    def release(self, sampler: int) -> None:
        own, calls = self._samplers.pop(sampler)
        own.retired = True
        calls.put(None)

    def free_cpus(self) -> int:
        return max(self._cores - len(self._samplers), 0)

    def _serve(self, sampler: int, own: Sampler, calls: queue.SimpleQueue[Any]) -> None:
        try:
            while (call := calls.get()) is not None and not own.retired:
                self._news.put((sampler, call[0](*call[1:])))
        except BaseException as error:
            self._news.put((sampler, Death(Fault.of(error).message)))
