"""Checkpoints that release 0.1.0 wrote in mid-run. Every later release must go on from them."""

import shutil
from pathlib import Path

import pytest

import apdray
from apdray.io.checkpoints import read_checkpoint

STORED = Path(__file__).with_name("checkpoints-format-1")
SETTINGS = {"importance": {}, "paper": {"rule": "paper"}, "exact": {"method": "exact"}}


def scenario(name):
    """Demand is triangular on [8, 12], and above the limit with probability 1/800."""
    law, kpis = apdray.Triangular(-0.2, 0.2), [apdray.Kpi("quantile", level=0.9999)]
    return apdray.Scenario([[10.0]], 11.9, deviation=law, kpis=kpis, delta=1e-3, **SETTINGS[name])


@pytest.mark.parametrize("name", SETTINGS)
def test_a_stored_checkpoint_is_resumed(tmp_path, name):
    shutil.copy(STORED / f"{name}.json", tmp_path / "checkpoint.json")
    options = {"backend": "inline", "out": tmp_path, "resume": True}
    assert read_checkpoint(tmp_path).state
    result = apdray.run(scenario(name), **options)
    assert (result.stop, result.overload.state) == ("done", "precise")
    assert result.overload.low <= 1 / 800 <= result.overload.high
