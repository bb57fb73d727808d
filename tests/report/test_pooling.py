from dataclasses import replace

import numpy as np
import pytest

from apdray import Scenario
from apdray.report import pooling
from tests.kpi import brute
from tests.report import cases


@pytest.mark.parametrize("merged", [1, 5])
@pytest.mark.parametrize("rule", ["anytime", "paper"])
def test_bars_of_several_rounds_hold_the_true_probabilities(merged, rule):
    kw = [[3, 7], [-9, 2.5], [40, 1], [3, 7]]
    scenario = Scenario(kw, [5, 5, 9, 20], deviation=cases.LAW, gamma_kw=0.7, rule=rule)
    bars = pooling.bars(brute.result(scenario, slack=0.5).rounds, merged)
    truth = -np.diff(brute.reaching(brute.outcomes(scenario), bars.edges_kw)).astype(float)
    assert truth.sum() == pytest.approx(1)
    assert (bars.low <= truth + 1e-15).all()
    assert (truth <= bars.high + 1e-15).all()
    assert np.isnan(bars.estimate[bars.rare]).all()
    assert (truth[bars.estimate == 0] == 0).all()


def test_no_bar_above_the_limit_exceeds_the_bound_on_overload():
    (only,) = cases.unsampled().rounds
    bars = pooling.bars([replace(only, overload=replace(only.overload, high=0.01))], 1)
    assert bars.high.tolist() == [0.01 if kw > 16 else 1 for kw in bars.edges_kw[:-1]]
