import hashlib
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba.core.codegen import get_host_cpu_features

from apdray.sampling import chernoff, plain, tilted
from apdray.sampling.importance import TiltedSampler
from apdray.sampling.streams import stream
from apdray.sampling.totals import sample_totals
from tests.sampling.drawing import LAWS, demand_of

ELSEWHERE = """
from tests.sampling.test_jit import compilations, digest
print(digest(), compilations())
"""


def digest():
    """Of samples that pass through every inner loop."""
    demand = demand_of(np.linspace(-1, 3, 3 * len(LAWS)).reshape(3, -1), list(LAWS.values()))
    sampler = TiltedSampler(demand)
    proposal = sampler.propose(np.arange(3), chernoff.Window(33.0, math.inf, False))
    hits, _ = sampler.batch(proposal, 5000, stream(0))
    assert hits.sum() > 100
    return hashlib.sha256(sample_totals(demand, 5000, 0).tobytes() + hits.tobytes()).hexdigest()


def compilations():
    kernels = plain.sample, tilted.sample, chernoff.plan
    return sum(sum(kernel.stats.cache_misses.values()) for kernel in kernels)


def elsewhere(**variables):
    command, root = [sys.executable, "-c", ELSEWHERE], Path(__file__).parents[2]
    return subprocess.check_output(command, cwd=root, env=os.environ | variables, text=True).split()


def test_a_cpu_without_wide_vectors_gives_the_same_bits_and_compiles_once(tmp_path):
    plainest = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert elsewhere(**plainest) == [digest(), "3"]
    assert elsewhere(**plainest) == [digest(), "0"]


@pytest.mark.skipif("+avx2" not in get_host_cpu_features(), reason="this CPU has no AVX2")
def test_the_variant_for_avx2_gives_the_same_bits(tmp_path):
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}
    assert elsewhere(**narrow, NUMBA_CACHE_DIR=str(tmp_path))[0] == digest()
