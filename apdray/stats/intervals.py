"""Exact intervals for the mean of a 0/1 variable. None rests on a normal approximation."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainccinv, betaincinv, expit, gammainccinv, gammaincinv, xlogy

Floats = NDArray[np.float64]

_SURE = 700.0  # log odds whose probability rounds to 1, and whose exponential is still finite


def sequence_bounds(hits: Any, trials: Any, delta: Any) -> tuple[Floats, Floats]:
    """A confidence sequence: with probability 1 − `delta` it holds after every trial at once.

    It keeps each p with n · KL(k/n ‖ p) ≤ ln(2√n / δ). The Beta(½, ½) mixture of likelihoods is
    at least 1 / (2√n) of their maximum (Krichevsky and Trofimov), and by Ville's inequality
    it ever reaches 1/δ times the true likelihood with probability at most δ.
    """
    hits, trials = np.asarray(hits, np.float64), np.asarray(trials, np.float64)
    misses, slack = trials - hits, threshold(trials, delta)
    low = expit(-_highest_log_odds(misses, hits, slack))
    return low, expit(_highest_log_odds(hits, misses, slack))


def threshold(trials: Any, delta: Any) -> Floats:
    """The right-hand side of the confidence sequence."""
    return np.log(2 * np.sqrt(np.maximum(trials, 1)) / delta)


def _highest_log_odds(hits: Floats, misses: Floats, slack: Floats) -> Floats:
    """Newton's method on a convex function. Every step lands outside, so each is a valid bound."""
    bounded, misses = misses > 0, np.maximum(misses, 1)
    trials, some = hits + misses, np.maximum(hits, 0.5)
    best = xlogy(hits, hits / trials) + xlogy(misses, misses / trials)
    spread = some * misses / (some + misses)
    odds = np.log(some / misses) + np.log1p(
        (slack + np.sqrt(slack * (slack + 2 * spread))) / spread
    )
    for _ in range(8):
        up, down = np.exp(odds), np.exp(-odds)
        excess = best + hits * np.log1p(down) + misses * np.log1p(up) - slack
        step = excess / (misses / (1 + down) - hits / (1 + up))
        odds = np.minimum(odds - step, _SURE)
        if np.all(np.abs(step) < 1e-7):
            break
    return np.where(bounded & (odds < _SURE), odds, np.inf)


def inverse_bounds(hits: Any, position: Any, delta: Any) -> tuple[Floats, Floats]:
    """The exact interval if hit number `hits`, fixed beforehand, came in trial `position`.

    That hit comes by trial m with probability I_p(hits, m − hits + 1).
    """
    misses = np.asarray(position - hits, np.float64)
    high = betainccinv(hits, np.maximum(misses, 1), delta / 2)
    return betaincinv(hits, misses + 1, delta / 2), np.where(misses > 0, high, 1.0)


@lru_cache
def planned_hits(epsilon: float, delta: float) -> int:
    """The fewest hits at which `inverse_bounds` is within 1 ± `epsilon` of one number.

    The interval is widest, in proportion, for p near 0, where it is that of a gamma law.
    """

    def enough(hits: int) -> bool:
        low, high = gammaincinv(hits, delta / 2), gammainccinv(hits, delta / 2)
        return bool(high * (1 - epsilon) <= low * (1 + epsilon))

    few, many = 1, math.ceil(8 * math.log(2 / delta) / epsilon**2)
    while many - few > 1:
        middle = (few + many) // 2
        few, many = (few, middle) if enough(middle) else (middle, many)
    return many
