import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, rel_entr, xlogy

from apdray.stats import intervals
from apdray.stats.anytime import precise


def chance_of_ever_missing(bounds, p, trials):
    """Exactly: carry the law of the hit count forward, and take out the paths that miss."""
    alive = np.ones(1)
    for n in range(1, trials + 1):
        alive = np.append(alive * (1 - p), 0) + np.append(0, alive * p)
        low, high = bounds(np.arange(n + 1), n)
        alive[(p < low) | (p > high)] = 0
    return 1 - alive.sum()


@pytest.mark.parametrize("p", [0.003, 0.1, 0.5, 0.97])
def test_the_sequence_holds_after_every_trial_at_once(p):
    missed = chance_of_ever_missing(lambda k, n: intervals.sequence_bounds(k, n, 0.05), p, 400)
    assert 0 < missed <= 0.05


def test_clopper_pearson_after_every_trial_does_not():
    def fixed_sample(k, n):
        low, high = stats.beta.ppf(0.025, k, n - k + 1), stats.beta.isf(0.025, k + 1, n - k)
        return np.nan_to_num(low), np.nan_to_num(high, nan=1)

    assert chance_of_ever_missing(fixed_sample, 0.5, 100) > 0.15


@pytest.mark.parametrize(
    ("hits", "trials"), [(1, 2), (1, 10**12), (7, 100), (2000, 10**9), (10**9, 3 * 10**9), (98, 99)]
)
@pytest.mark.parametrize("delta", [0.05, 1e-12])
def test_the_ends_solve_the_defining_equation(hits, trials, delta):
    mean = hits / trials
    for end in intervals.sequence_bounds(hits, trials, delta):
        if end < 1 - 1e-9:
            rest = (1 - mean) * (np.log1p(-mean) - np.log1p(-end))
            divergence = trials * (rel_entr(mean, end) + rest)
            assert divergence == pytest.approx(intervals.threshold(trials, delta), rel=1e-5)


def test_no_hit_gives_an_upper_bound_and_no_trial_says_nothing():
    low, high = intervals.sequence_bounds([0, 0, 1000], [0, 1000, 1000], 0.05)
    most = -np.expm1(-np.log(2 * np.sqrt(1000) / 0.05) / 1000)
    assert low == pytest.approx([0, 0, 1 - most])
    assert high == pytest.approx([1, most, 1])


@pytest.mark.parametrize("p", [0.002, 0.3, 0.95])
def test_the_interval_at_a_planned_hit_has_its_exact_coverage(p):
    hits = 40
    misses = np.arange(stats.nbinom.isf(1e-9, hits, p))
    low, high = intervals.inverse_bounds(hits, hits + misses, 0.05)
    mass = stats.nbinom.pmf(misses, hits, p)
    assert mass[p < low].sum() <= 0.025
    assert 0.01 < mass[p > high].sum() <= 0.025


@pytest.mark.parametrize(("epsilon", "delta"), [(0.05, 0.05), (0.01, 1e-6), (0.5, 0.3)])
def test_the_planned_hit_is_the_first_that_is_always_precise(epsilon, delta):
    hits = intervals.planned_hits(epsilon, delta)
    positions = np.rint(hits * np.geomspace(1, 1e9, 200))
    assert precise(*intervals.inverse_bounds(hits, positions, delta), epsilon).all()
    assert not precise(*intervals.inverse_bounds(hits - 1, positions[-1], delta), epsilon)


@pytest.mark.parametrize("trials", [1, 2, 3, 10, 1000, 100_000])
def test_the_mixture_is_within_twice_root_n_of_the_best_likelihood(trials):
    hits = np.arange(trials + 1)
    misses = trials - hits
    best = xlogy(hits, hits / trials) + xlogy(misses, misses / trials)
    mixture = betaln(hits + 0.5, misses + 0.5) - np.log(np.pi)
    assert (best - mixture <= intervals.threshold(trials, 1.0) + 1e-12).all()
