"""What the driver and the orchestrator tell each other.

Jobs travel as bytes, so a process that only passes them on need not import their classes.
"""

import traceback
from typing import Any, NamedTuple

from apdray.model.errors import InputError, RunError


class Plan(NamedTuple):
    """The pool to build: `least` to `most` samplers, or as many as there are free CPUs.

    `local` marks a pool on this machine's own cores. Without any sampler for `patience` seconds
    the run gives up.
    """

    least: int
    most: int | None
    local: bool
    patience: float = 600.0


class Admission(NamedTuple):
    """A job to run, with its budgets. `backlog` more scenarios are still to come."""

    key: int
    job: bytes
    work: Any
    max_samples: int | None = None
    max_seconds: float | None = None
    backlog: int = 0


class Halt(NamedTuple):
    """End the job `key` now, with what it has. None stands for every job."""

    key: int | None = None


class Fault(NamedTuple):
    """An error, as text that any process can read."""

    message: str
    bad_input: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Fault":
        """Our own errors keep their message. Any other gets its type and its place."""
        if isinstance(error, InputError | RunError):
            return cls(str(error), isinstance(error, InputError))
        places = traceback.extract_tb(error.__traceback__)[-1:]
        where = "".join(f" ({place.filename}, line {place.lineno})" for place in places)
        return cls(f"{type(error).__name__}: {error}{where}")

    def error(self) -> Exception:
        """The exception to raise for it."""
        return (InputError if self.bad_input else RunError)(self.message)


class Standing(NamedTuple):
    """How far one job is."""

    done: int
    total: int
    samples: int


class Pulse(NamedTuple):
    """The state of the pool and of its jobs, a few times a second."""

    jobs: dict[int, Standing]
    workers: int = 0
    samples_per_second: float = 0.0
    seconds_left: float | None = None
    waiting: str | None = None


class Snapshot(NamedTuple):
    """What `Job.saved` returned after `samples` samples."""

    key: int
    samples: int
    state: dict[str, Any] | None


class Ending(NamedTuple):
    """A job that has left the pool. It drew `samples` there, in `seconds` of the pool's time."""

    key: int
    job: bytes
    stop: str
    workers: int = 0
    samples: int = 0
    seconds: float = 0.0
    fault: Fault | None = None


class Breakdown(NamedTuple):
    """The pool cannot go on, for any job."""

    message: str


Order = Admission | Halt
Report = Pulse | Snapshot | Ending | Breakdown
