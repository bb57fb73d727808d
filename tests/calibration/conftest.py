import numpy as np
import pytest

from apdray.calibration.record import Record


@pytest.fixture(scope="session")
def record():
    """Makes hourly records in which users draw p · (1 + s + e), e uniform within ±30%."""

    def make(users=30, days=90, shared=None, seed=0):
        random = np.random.default_rng(seed)
        hours = np.arange(24 * days)
        shape = 1 + 0.6 * np.sin(2 * np.pi * hours / 24)
        expected = np.outer(shape, np.linspace(0.5, 2, users))
        factor = np.zeros(len(hours)) if shared is None else shared(random, len(hours))
        actual = expected * (1 + factor[:, None] + random.uniform(-0.3, 0.3, expected.shape))
        times = np.datetime64("2024-01-01", "s") + hours * np.timedelta64(1, "h")
        return Record(expected, actual, tuple(f"u{at}" for at in range(users)), times, 60.0, None)

    return make


@pytest.fixture(scope="session")
def persistent():
    """Makes standard normal series in which neighbours have correlation `rho`."""
    from scipy.signal import lfilter

    def make(random, count, rho):
        return lfilter([np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=count + 500))[500:]

    return make
