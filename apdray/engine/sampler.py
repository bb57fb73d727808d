"""A sampler, and what the orchestrator needs from a pool of them."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from apdray._version import __version__
from apdray.engine.errand import Errand
from apdray.engine.messages import Fault
from apdray.model.errors import RunError


class Reply(NamedTuple):
    """The outcomes of a request, or its `fault`. `seconds` leaves out `start_seconds`."""

    outcomes: list[Any]
    seconds: float = 0.0
    start_seconds: float = 0.0
    fault: Fault | None = None


class Ready(NamedTuple):
    """A new sampler can take requests."""


class Death(NamedTuple):
    """A sampler is gone, and its requests with it."""

    cause: str


News = tuple[int, Ready | Reply | Death]


class Pool(Protocol):
    """Numbered samplers. Each answers in the order in which it was asked, and no call blocks."""

    def spawn(self, sampler: int, key: int, work: Any) -> None:
        """Make a sampler, and have it get ready for the work of job `key`."""

    def send(
        self, sampler: int, key: int, work: Any, live: tuple[int, ...], tasks: list[Any]
    ) -> None:
        """Have `Sampler.run` called."""

    def collect(self, timeout: float) -> list[News]:
        """All that has happened, after waiting up to `timeout` seconds for the first of it."""

    def release(self, sampler: int) -> None:
        """End a sampler, ready or not. Nothing more is heard of it."""

    def free_cpus(self) -> int:
        """How many more samplers could start at once."""


class Sampler:
    """Computes tasks. It holds each job's work from the first request until the job is over."""

    def __init__(self) -> None:
        self.retired = False
        self._works: dict[int, Any] = {}
        self._started: dict[int, Callable[[Any], Any]] = {}

    def ready(self, version: str, key: int, work: Any) -> Ready:
        """Import and compile now, so that no request has to wait for it."""
        if version != __version__:
            raise RunError(
                f"a node has apdray {__version__} and the driver has {version}. "
                "Install one version everywhere."
            )
        self._works[key] = work
        with contextlib.suppress(Exception):  # the first request meets it again, and reports it
            self._started[key] = work.start()
        return Ready()

    def run(self, key: int, work: Any, live: tuple[int, ...], tasks: list[Any]) -> Reply:
        """Compute `tasks` of job `key`, whose `work` comes only once. Forget jobs not `live`."""
        for over in self._works.keys() - live:
            del self._works[over]
            self._started.pop(over, None)
        if work is not None:
            self._works[key] = work
        try:
            asked = time.perf_counter()
            if key not in self._started:
                self._started[key] = self._works[key].start()
            started, compute = time.perf_counter(), self._started[key]
            outcomes = [
                task.run(compute) if isinstance(task, Errand) else compute(task)
                for task in tasks
                if not self.retired
            ]
            return Reply(outcomes, time.perf_counter() - started, started - asked)
        except Exception as error:
            return Reply([], fault=Fault.of(error))
