"""Whether the frequencies of a backtest are further from their levels than chance explains."""

import numpy as np
from scipy.special import betaincinv

from apdray.calibration.series import correlation_time
from apdray.model.checks import Floats

ABOVE, BELOW = ("0.95", "0.99"), ("0.05", "0.01")
_ALPHA = 0.05 / 8  # for each end of four intervals
_TELLING = 0.05  # a 1% level is not confirmed while it may be crossed more often than this


def interval(misses: Floats, strain: Floats, per_day: int) -> tuple[tuple[float, float], float]:
    """Bounds on the long-run share of `misses`, and the independent slots they rest on.

    Clopper-Pearson on an effective sample size (Korn and Graubard, 1998), so approximate. Few
    misses say little about their own clustering, so that of the twentieth of the slots in which
    `strain` is highest counts too. The sums over a few days cannot show runs at all, so the slots
    themselves are asked as well, and an hour never counts as more than one.
    """
    there = np.isfinite(misses)
    worst = np.where(there, strain >= np.quantile(strain[there], 0.95), np.nan)
    runs = [correlation_time(series, block) for series in (misses, worst) for block in (per_day, 1)]
    count = there.sum() / max(*runs, per_day / 24)
    hits = count * misses[there].mean()
    low = betaincinv(hits, count - hits + 1, _ALPHA) if hits > 0 else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - _ALPHA) if hits < count else 1.0
    return (float(low), float(high)), float(count)


def judge(shares: dict[str, float], intervals: dict[str, tuple[float, float]]) -> tuple[str, str]:
    """The verdict, and the reason in plain words."""
    for key in (*reversed(ABOVE), *reversed(BELOW)):
        if intervals[key][0] > _promised(key):
            harm = "overload" if key in ABOVE else "low demand and reverse flow"
            return "too_narrow", (
                f"The model understates the risk of {harm}. {_fact(key, shares)}, which is more "
                "than chance explains."
            )
    for key in ("0.99", "0.01"):
        if (most := intervals[key][1]) > _TELLING:
            return "inconclusive", (
                f"The period is too short to judge the model. {_fact(key, shares)}, but errors "
                f"come in runs, so the level may in truth be crossed up to {most:.0%} of the time."
            )
    for key in (*reversed(ABOVE), *reversed(BELOW)):
        if intervals[key][1] < _promised(key):
            return "too_wide", (
                f"The model errs on the cautious side. {_fact(key, shares)}, which is less than "
                "chance explains."
            )
    return "consistent", (
        f"The model agrees with what happened. {_fact('0.99', shares)}, and at all four levels "
        "the difference is within chance."
    )


def _promised(key: str) -> float:
    return min(float(key), 1 - float(key))


def _fact(key: str, shares: dict[str, float]) -> str:
    side = "above" if key in ABOVE else "below"
    return (
        f"Demand was {side} its {float(key):.0%} level in {shares[key]:.1%} of the time slots "
        f"against a promised {_promised(key):.0%}"
    )
