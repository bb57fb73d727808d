"""Whether demand meets a risk, decided in this process with as little work as that takes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from apdray.exact import effort, solver
from apdray.exact.screen import Moments, moments
from apdray.exact.tails import RISK, Tail
from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand

_CLOSE = 5  # bounds this much narrower than ε, and still around the risk, count as failing it


@dataclass(frozen=True, eq=False)
class Load:
    """A demand, with all that has been worked out about it."""

    demand: Demand
    _seen: list[tuple[int, Floats, Floats]] = field(default_factory=list)

    def known(self, sign: int) -> Moments:
        """The moments of `sign` · demand."""
        return self._moments if sign > 0 else self._moments.mirrored()

    def remember(self, sign: int, limit_kw: Floats, bounds: Floats) -> None:
        """Keep bounds on each time slot's probability of passing `limit_kw`."""
        self._seen.append((sign, limit_kw, bounds))

    def recalled(self, sign: int, limit_kw: Floats) -> Floats:
        """The bounds that follow from those kept: a higher limit is never riskier."""
        low, high = np.zeros(len(limit_kw)), np.ones(len(limit_kw))
        for side, seen_kw, (least, most) in self._seen:
            if side == sign:
                np.maximum(low, least, out=low, where=seen_kw >= limit_kw)
                np.minimum(high, most, out=high, where=seen_kw <= limit_kw)
        return np.array([low, high])

    @cached_property
    def _moments(self) -> Moments:
        return moments(self.demand)


class Judge:
    """Decides against one `risk`. `blunt` tells whether bounds ever stayed open for lack of work.

    Time slot t has the demand of `loads[choice[t]]`, times `sign`.
    """

    def __init__(self, risk: float, epsilon: float) -> None:
        self.risk, self.epsilon, self.blunt = risk, epsilon, False

    def meets(
        self,
        loads: Sequence[Load],
        sign: int,
        limit_kw: Floats,
        choice: Ints | None = None,
        share: float = 1.0,
    ) -> bool:
        """Whether the overload probability is certain to be at most this `share` of the risk."""
        risk = share * self.risk

        def wanted(low: float, high: float) -> float:
            close = high - low <= 2 * self.epsilon / _CLOSE * low
            if high <= risk or low > risk or close:
                return np.inf
            return max(min((high - low) / 3, risk - low), (high - low) / 100)

        return self._bounds(loads, sign, limit_kw, choice, wanted)[1] <= risk

    def overload(self, load: Load, limit_kw: Floats) -> tuple[float, float]:
        """Bounds on the overload probability, within ε."""

        def wanted(low: float, high: float) -> float:
            return float(effort.wanted_width(np.array([low, high]), self.epsilon, 0.0))

        return self._bounds([load], 1, limit_kw, None, wanted)

    def _bounds(
        self,
        loads: Sequence[Load],
        sign: int,
        limit_kw: Floats,
        choice: Ints | None,
        wanted: Callable[[float, float], float],
    ) -> tuple[float, float]:
        whole = np.zeros(len(limit_kw), np.int64)
        choice = whole if choice is None else choice
        known = Moments(*np.choose(choice, [load.known(sign) for load in loads]))
        tie_kw = np.array([load.demand.tie_kw for load in loads])[choice]
        tail = Tail(known, limit_kw, tie_kw, len(loads[-1].demand.law_of))
        low, high = np.choose(choice, [load.recalled(sign, limit_kw) for load in loads])
        tail.bounds[RISK] = np.maximum(tail.bounds[0], low), np.minimum(tail.bounds[1], high)
        for _ in range(effort.MOST_STAGES):
            low, high = tail.means(RISK, whole, 1)[:, 0].tolist()
            if np.isinf(width := wanted(low, high)):
                break
            tail.want(RISK, whole, np.array([width * len(whole)]))
            order = tail.order(self.epsilon)
            if not order.rows.size:
                break
            for index, load in enumerate(loads):
                rows, radius_kw, cut = (column[choice[order.rows] == index] for column in order[:3])
                found = solver.tail(
                    load.demand, limit_kw, sign, rows, radius_kw, cut, order.most_seconds
                )
                tail.take(rows, radius_kw, found)
        self.blunt |= math.isfinite(width)
        for index, load in enumerate(loads):
            load.remember(sign, limit_kw, np.where(choice == index, tail.bounds[RISK], [[0], [1]]))
        return low, high
