"""Batches of importance samples."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.deviations import FIVE_POINTS
from apdray.model.layout import Grid
from apdray.sampling import chernoff, tilted
from apdray.sampling.chernoff import Window
from apdray.sampling.laws import frozen
from apdray.sampling.plain import Room
from apdray.sampling.strata import stratify
from apdray.sampling.streams import kernel_state
from apdray.sampling.tally import Bins


class Proposal(NamedTuple):
    """How to sample one window: `chances[i]` picks time slot `rows[i]` in stratum `strata[i]`.

    The window's probability, or mean excess in kW, is exp(`log_scale`) times that of a hit.
    """

    window: Window
    strata: Ints
    rows: Ints
    tilts: Floats
    log_bounds: Floats
    chances: Floats
    log_scale: float


class TiltedSampler:
    """Draws from one demand. It serves one thread."""

    def __init__(self, demand: Demand) -> None:
        self._tie_kw = demand.tie_kw
        self._laws, self._strata = stratify(demand)
        self._knots = np.zeros((len(self._laws.least), 2, chernoff.KNOTS))
        self._room = Room.of(tilted.BLOCK)
        self._table = tilted.Table.of(self._laws)

    def propose(self, rows: Ints, window: Window) -> Proposal:
        """The proposal for a time slot picked evenly among `rows`."""
        tilts, log_bounds = np.empty((2, len(self._strata), len(rows)))
        # Steeper tilts would magnify the rounding of powers, which is far below the tie.
        given = self._laws, self._knots, frozen(rows), window, 2.0**-6 / self._tie_kw
        for at, stratum in enumerate(self._strata):
            chernoff.plan(stratum.terms, *given, tilts[at], log_bounds[at], self._table.masses)
        logs = (log_bounds + [[stratum.log_mass] for stratum in self._strata]).ravel()
        # The likeliest pick comes last, where a multinomial draw puts what rounding leaves.
        order = np.argsort(logs, kind="stable")[np.count_nonzero(logs == -np.inf) :]
        largest = float(logs.max())
        bounds = np.exp(logs[order] - largest)
        log_scale = largest + math.log(bounds.sum() / len(rows)) if len(order) else largest
        strata, places = np.divmod(order, len(rows))
        chosen = strata, rows[places], tilts[strata, places], log_bounds[strata, places]
        return Proposal(window, *chosen, bounds / bounds.sum(), log_scale)

    def batch(
        self, proposal: Proposal, size: int, source: np.random.Generator, curve: Grid | None = None
    ) -> tuple[Ints, Ints]:
        """The hits of `size` trials: for each of the proposal's rows, and each step of `curve`."""
        window, strata, rows, tilts, log_bounds, chances, _ = proposal
        sizes, state = source.multinomial(size, chances), kernel_state(source)
        hits, bins = np.zeros(len(rows), np.int64), Bins.of(curve, self._tie_kw)
        for at, stratum in enumerate(self._strata):
            given = self._laws, frozen(rows), sizes * (strata == at), tilts, log_bounds, window
            tilted.sample(stratum.terms, *given, state, self._room, self._table, hits, bins)
        return hits, bins.counts


@lru_cache(maxsize=1)
def compile_kernels() -> None:
    """Compile or load the kernels, so that the first batch is no slower than the rest."""
    sampler = TiltedSampler(Demand.of(np.ones((1, 1)), np.ones((1, 1)), [FIVE_POINTS]))
    proposal = sampler.propose(np.zeros(1, np.int64), Window(1.0, math.inf, False))
    sampler.batch(proposal, 1, np.random.default_rng(0))
