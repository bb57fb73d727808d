"""What the job asks of its workers, and how an order is cut into tasks."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from apdray.engine.job import Task

PLAIN, BOUND, TILTED = range(3)

_TASKS_BEFORE_GROWTH = 4096  # so that a large pool has little to wait for at a stage's end
_GROWTH = 16
MOST_BATCHES = _TASKS_BEFORE_GROWTH * _GROWTH * 8  # of the usual size, in one order


class Source(NamedTuple):
    """A stream of samples, or for `BOUND` the Chernoff bound of one.

    It covers the time slots of round `round`; the number after the last round stands for the
    whole period. A tilted stream serves one `target`, a figure or if negative a tail of the
    curve, whose event is `low_kw` < demand < `high_kw`.
    """

    kind: int
    round: int
    target: int = 0
    low_kw: float = -math.inf
    high_kw: float = math.inf


class Order(NamedTuple):
    """`trials` more samples of a source that has given `first`, in batches of about `batch`."""

    source: Source
    first: int
    trials: int
    batch: int
    batch_seconds: float
    trial_seconds: float

    def tasks(self) -> Iterator[Task]:
        """The batches. Each is keyed by its source and the index of its first sample."""
        size = min(max(self.trials // _TASKS_BEFORE_GROWTH, self.batch), self.batch * _GROWTH)
        count = max(-(-self.trials // size), 1)
        for index in range(count):
            start, end = (self.trials * at // count for at in (index, index + 1))
            seconds = self.batch_seconds + (end - start) * self.trial_seconds
            yield Task((self.source, self.first + start), end - start, seconds)

    def saved(self) -> list[Any]:
        """The order as JSON data, which has no infinity: the window's ends are text."""
        kind, round_, target, *window = self.source
        return [[kind, round_, target, *map(repr, window)], *self[1:]]

    @classmethod
    def restored(cls, saved: list[Any]) -> "Order":
        """The order that `saved` stands for."""
        kind, round_, target, low_kw, high_kw = saved[0]
        return cls(Source(kind, round_, target, float(low_kw), float(high_kw)), *saved[1:])
