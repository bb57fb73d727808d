"""The order of the trials in a tally, drawn from its exact conditional law.

Given their number, the hits among independent trials lie on a uniformly random subset. So a rule
that needs their order can draw it, and behaves as if it had seen the trials one by one.
"""

from typing import Any

import numpy as np

MOST_TRIALS = 900_000_000  # in one tally, for NumPy's hypergeometric sampler


def position_of_hit(number: Any, hits: Any, trials: Any, source: np.random.Generator) -> Any:
    """The trial, counted from 1, that holds hit `number`. Earlier misses are beta-binomial."""
    return number + source.binomial(trials - hits, source.beta(number, hits + 1 - number))


def hits_among(first: int, hits: int, trials: int, source: np.random.Generator) -> int:
    """How many hits the `first` trials hold."""
    if first == trials or hits == 0:
        return hits
    return int(source.hypergeometric(hits, trials - hits, first))


def unequal_pairs(hits: int, pairs: int, source: np.random.Generator) -> int:
    """How many of `pairs` pairs of trials hold exactly one hit."""
    left = hits_among(pairs, hits, 2 * pairs, source)
    return hits - 2 * hits_among(left, hits - left, pairs, source)
