import numba
import numpy as np

from apdray.sampling.scalar import log1p


def test_the_logarithm_is_right_near_zero_and_near_minus_one():
    small = np.geomspace(1e-200, 0.5, 2000)
    x = -np.concatenate([[0], small, np.linspace(0.1, 0.9, 2000), 1 - small[small > 1e-16]])
    found = numba.njit(lambda values: [log1p(value) for value in values])(x)
    np.testing.assert_allclose(found, np.log1p(x), rtol=1e-14)
