"""A small job among many, lent to one sampler for a moment.

Its stages are so short that sending each to the pool would cost more than computing it. The
sampler applies the same outcomes in the same order, so the job comes back in a state that it
would have passed through anyway.
"""

import pickle
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from apdray.engine.parcel import pack


class Errand(NamedTuple):
    """Take the pickled `job` on for about `seconds`, and to `max_samples` at most."""

    job: bytes
    seconds: float
    max_samples: float

    def run(self, compute: Callable[[Any], Any]) -> bytes:
        """The job after that, pickled."""
        job, deadline = pickle.loads(self.job), time.monotonic() + self.seconds
        while job.stage and job.samples + job.stage[0].samples <= self.max_samples:
            job.apply(compute(job.stage[0]))
            if time.monotonic() >= deadline:
                break
        return pack(job)
