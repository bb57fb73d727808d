"""Samples of demand, time slot by time slot."""

import numpy as np

from apdray.model.checks import Floats
from apdray.model.demand import Demand
from apdray.sampling.sampler import Sampler
from apdray.sampling.streams import stream


def sample_totals(demand: Demand, per_slot: int, seed: int) -> Floats:
    """Independent samples of aggregate demand in kW, of shape (time slots, `per_slot`)."""
    return Sampler(demand).totals(np.arange(len(demand.expected_kw)), per_slot, stream(seed))
