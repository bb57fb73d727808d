"""Holding a count of failures against δ."""

from scipy import stats


def within(failures, replications, delta):
    """False if a true rate of `delta` would give so many less than once in 10,000 tries."""
    return failures <= stats.binom.isf(1e-4, replications, delta)
