import numpy as np
import pytest
from scipy import integrate, stats

from apdray import Beta, Triangular, TruncNormal
from apdray.model.borrowed import as_deviation
from apdray.model.cells import in_steps

SMOOTH = [
    (Triangular(0, 1, mode=0), stats.beta(1, 2)),
    (Triangular(-1, 1, mode=1), stats.beta(2, 1, -1, 2)),
    (TruncNormal(-0.4, 0.4, sd=0.1), stats.truncnorm(-4, 4, scale=0.1)),
    (TruncNormal(-0.4, 0.4, sd=0.02, mean=0.1), stats.truncnorm(-25, 15, loc=0.1, scale=0.02)),
    (Beta(0, 1, a=2, b=5), stats.beta(2, 5)),
    (Beta(0, 1, a=50, b=80), stats.beta(50, 80)),
    (Beta(0, 1, a=0.1, b=9), stats.beta(0.1, 9)),
]


@pytest.mark.parametrize(("deep", "depth"), [(False, 1e-9), (True, 1e-30)])
@pytest.mark.parametrize(("law", "exact"), SMOOTH)
def test_the_cells_have_both_tails_right_to_a_quarter_percent(law, exact, deep, depth):
    low, high, mass = law._cells(deep)
    near = np.geomspace(1e-7, 0.5, 100)
    x = law.low + (law.high - law.low) * np.concatenate(
        [near, np.linspace(0, 1, 251)[1:-1], 1 - near]
    )
    for inside, tail in [(x[:, None] - low, exact.cdf(x)), (high - x[:, None], exact.sf(x))]:
        found = (mass * np.clip(inside / (high - low), 0, 1)).sum(axis=1)
        np.testing.assert_allclose(found[tail > depth], tail[tail > depth], rtol=0.0025)


@pytest.mark.parametrize(("law", "exact"), SMOOTH)
def test_the_cells_keep_mean_and_variance_so_errors_do_not_pile_up_over_users(law, exact):
    low, high, mass = law._cells()
    middle = (low + high) / 2
    variance = mass @ ((middle - exact.mean()) ** 2 + (high - low) ** 2 / 12)
    assert law._mean() == pytest.approx(exact.mean(), abs=1e-12)
    assert mass @ middle == pytest.approx(exact.mean(), abs=1e-6 * exact.std())
    assert variance == pytest.approx(exact.var(), rel=1e-5)


@pytest.mark.parametrize(
    ("law", "values", "probabilities"),
    [
        (stats.binom(2, 0.5, loc=-0.9), [-0.9, 0.1, 1.1], [0.25, 0.5, 0.25]),
        (stats.rv_discrete(values=([-0.2, 0.3], [0.6, 0.4])), [-0.2, 0.3], [0.6, 0.4]),
    ],
)
def test_a_discrete_scipy_law_keeps_its_atoms(law, values, probabilities):
    made = as_deviation("law", law)
    assert made.values == pytest.approx(values)
    assert made.probabilities == pytest.approx(probabilities)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs a newer SciPy")
def test_scipys_random_variables_are_laws_too():
    made = as_deviation("law", stats.truncate(0.1 * stats.Normal(), -0.2, 0.4))
    assert as_deviation("law", stats.Binomial(n=1, p=0.25)).probabilities == (0.75, 0.25)
    assert made._support() == (-0.2, 0.4)
    assert made._mean() == pytest.approx(TruncNormal(-0.2, 0.4, sd=0.1)._mean())


@pytest.mark.parametrize("x", [0.02, 0.1, 0.2, 0.5])
def test_a_scipy_tail_that_is_one_minus_cdf_comes_from_the_density(x):
    law = stats.vonmises_line(100, scale=0.2)
    exact = integrate.quad(law.pdf, x, 0.2 * np.pi, epsabs=0, epsrel=1e-10)[0]
    made = as_deviation("law", law)
    found = [made._sf(np.array([x]))[0], made._cdf(np.array([-x]))[0]]
    np.testing.assert_allclose(found, exact, rtol=1e-2 if exact > 1e-6 else 1e-8)


def test_whole_draws_keep_each_tail_to_within_one():
    cells = Beta(0, 1, a=50, b=80)._cells()
    rounded = in_steps(cells, 2**32)
    mass = np.zeros(len(cells.mass))
    mass[np.searchsorted(cells.low, rounded.low)] = rounded.mass
    assert np.abs(np.cumsum(mass - cells.mass)).max() <= 1.001 * 2**-32
    assert min(mass[0], mass[-1]) > 0
