"""How many samplers to have. Like the scheduler, it only decides."""

import itertools
import math
from collections.abc import Collection

from apdray.engine.messages import Plan
from apdray.model.errors import RunError

STRIKES = 5  # samplers in a row that die while starting, before the run gives up

# The work, in seconds on one core, that justifies one more sampler.
_FOR_A_FREE_CPU = 0.25
_FOR_A_NEW_NODE = 5.0
_SURPLUS_SECONDS = 10.0  # estimates waver, so a sampler is not given back at once
_PAUSE_SECONDS = 30.0  # between attempts, while new samplers fail and old ones work


class Roster:
    """The samplers that are `starting`, each with the time it was asked for, and those `ready`."""

    def __init__(self, plan: Plan) -> None:
        self.starting: dict[int, float] = {}
        self.ready: set[int] = set()
        self._plan = plan
        self._numbers = itertools.count()
        self._strikes, self._struck, self._cause = 0, -math.inf, ""
        self._surplus_since: float | None = None
        self._empty_since: float | None = None

    def wanted(self, seconds_left: float, free_cpus: int) -> int:
        """The size of pool that `seconds_left` of work for one core justify."""
        at_hand = len(self.ready) + free_cpus
        size = min(at_hand, math.ceil(seconds_left / _FOR_A_FREE_CPU))
        if self._plan.most is not None:
            size = min(max(size, math.ceil(seconds_left / _FOR_A_NEW_NODE)), self._plan.most)
        return max(size, self._plan.least)

    def resize(self, wanted: int, idle: Collection[int], now: float) -> tuple[list[int], list[int]]:
        """The samplers to spawn and those to release. The latter are starting or `idle`."""
        surplus = len(self.starting) + len(self.ready) - wanted
        if surplus <= 0:
            self._surplus_since = None
            if self._strikes >= STRIKES and now - self._struck < _PAUSE_SECONDS:
                return [], []
            new = [next(self._numbers) for _ in range(-surplus)]
            self.starting |= dict.fromkeys(new, now)
            return new, []
        if self._surplus_since is None:
            self._surplus_since = now
        if now - self._surplus_since < _SURPLUS_SECONDS:
            return [], []
        spare = [*reversed(self.starting), *idle][:surplus]
        for sampler in spare:
            self.starting.pop(sampler, None)
            self.ready.discard(sampler)
        return [], spare

    def arrive(self, sampler: int) -> None:
        """A sampler has started."""
        del self.starting[sampler]
        self.ready.add(sampler)
        self._strikes, self._empty_since = 0, None

    def lose(self, sampler: int, cause: str, now: float) -> None:
        """A sampler has died. Many that went down together, as on one node, are one strike."""
        self.ready.discard(sampler)
        if sampler in self.starting and self.starting.pop(sampler) >= self._struck:
            self._strikes, self._struck, self._cause = self._strikes + 1, now, cause

    def waiting(self, now: float) -> str | None:
        """What a pool without a ready sampler waits for. Raises if there is no hope left."""
        if self.ready:
            return None
        if self._strikes >= STRIKES:
            raise RunError(
                f"no sampler could be started in {STRIKES} attempts. The last cause: {self._cause}"
            )
        if self._empty_since is None:
            self._empty_since = now
        patience = self._plan.patience
        if (left := patience - (now - self._empty_since)) <= 0:
            remedy = (
                "Free some CPU or memory"
                if self._plan.local
                else "The cluster needs a free CPU: add a node, check its autoscaler (`ray status`)"
            )
            raise RunError(
                f"no sampler started within {patience:g} s. {remedy}, or set "
                "APDRAY_WAIT_SECONDS to wait longer."
            )
        if self._plan.local:
            return "starting the samplers"
        return f"waiting for a free CPU on the cluster, for {left:.0f} s more at most"
