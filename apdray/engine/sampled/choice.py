"""Which figures plain samples should finish, and which get a tilted stream of their own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from apdray.engine.sampled.costs import Costs
from apdray.engine.sampled.evidence import Evidence
from apdray.engine.sampled.orders import BOUND, TILTED, Order, Source
from apdray.model.checks import Floats, Ints
from apdray.stats import anytime

Mask = NDArray[np.bool_]

_USUAL_HIT_RATE = 0.1  # of tilted samples, until one is seen
_PILOT = 1000  # plain samples before any tilting


class Choice(NamedTuple):
    """Plain samples still wanted of each round, the tilted orders, and the seconds for those."""

    plain: Floats
    orders: list[Order]
    seconds: float


def choose(
    evidence: Evidence,
    wanted: Mask,
    chased: Mask,
    costs: Costs,
    time_slots: Ints,
    importance: bool,
) -> Choice:
    """The cheapest way to finish the `wanted` figures. The floor does not end those `chased`."""
    figures, trials = evidence.figures, evidence.trials
    plain, tilted = _trials_left(evidence, chased)
    unknown = np.isnan(evidence.scale[1])
    rows = np.where(unknown, time_slots[figures.round], evidence.rows_picked)
    seconds = unknown * costs.bound(rows) + 2 * costs.setting_up(evidence.rows_picked)
    seconds += tilted * costs.tilted
    choice = Choice(np.zeros(len(time_slots)), [], 0.0)
    indices = np.flatnonzero(wanted)
    for group in np.split(indices, np.flatnonzero(np.diff(figures.round[indices])) + 1):
        if not len(group):
            continue
        round_ = int(figures.round[group[0]])
        # One plain stream serves all figures, so only the hungriest are worth tilting.
        group = group[np.argsort(-plain[group], kind="stable")]
        shared, own = np.append(plain[group], 0), np.append(0, np.cumsum(seconds[group]))
        cut = 0
        if importance and trials[0, group[0]] >= _PILOT:
            cut = int(np.argmin(shared * costs.plain + own))
        choice.plain[round_] = shared[cut]
        choice = choice._replace(seconds=choice.seconds + own[cut])
        for at in group[:cut].tolist():
            window = float(figures.low_kw[at]), float(figures.high_kw[at])
            source = Source(BOUND if unknown[at] else TILTED, round_, at, *window)
            choice.orders.append(costs.order(source, int(trials[1, at]), tilted[at], int(rows[at])))
    return choice


def _trials_left(evidence: Evidence, chased: Mask) -> Floats:
    """A guess for each figure, by plain and by tilted samples."""
    trials, hits, bound = evidence.trials, evidence.hits, evidence.scale[1]
    seen, worth = evidence.pooled()
    guess = (seen + 0.5) / np.maximum(worth, 1)
    guess = np.where(seen < 3, np.fmin(guess, _USUAL_HIT_RATE * bound), guess)
    scale = evidence.scale.copy()
    scale[1] = np.where(np.isnan(bound), np.minimum(guess / _USUAL_HIT_RATE, scale[0]), bound)
    # Past its look, a figure is wanted for a KPI that needs more than ε.
    look, most = evidence.rule.look_hits.reshape(2, -1), hits.max(axis=0)
    goal = np.where(most < look, look, 2 * most)
    rate, floor = np.minimum(guess / scale, 1), np.where(chased, 0, evidence.figures.floor) / scale
    lacking = goal - hits
    to_goal = trials * rate + lacking + 1.5 * np.sqrt(lacking)
    delta = evidence.rule.delta.reshape(2, -1)
    total = anytime.trials_wanted(to_goal, rate, floor, delta)
    left = np.where(total > trials, total - trials, trials)
    return np.clip(left, 1, 1e30)
