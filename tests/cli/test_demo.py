import numpy as np
import pytest

from apdray import read_result
from apdray.api.demo import household_profiles, write_example
from tests.cli.calling import apdray


def test_the_demo_finds_the_rebound_peak(tmp_path):
    done = apdray("demo", "--out", tmp_path, "--seed", 3)
    output = " ".join(done.stdout.split())
    assert done.exit_code == 0
    for part in ("flat-tariff is best", "UNSAFE", "22:00", "generated, not metered"):
        assert part in output
    assert len(list(tmp_path.glob("results/**/report.html"))) == 3
    assert read_result(tmp_path / "results/flat-tariff").settings.seed == 3
    suggested = done.stdout.splitlines()[-1].split()[2:]
    assert apdray(*suggested).exit_code == 0


def test_changes_to_the_example_are_kept(tmp_path):
    write_example(tmp_path)
    path = tmp_path / "flat-tariff.toml"
    path.write_text(path.read_text().replace("limit_kw = 460", "limit_kw = 333"))
    assert write_example(tmp_path)[str(path)].limit_kw[0] == 333


@pytest.mark.parametrize("slot_minutes", [15, 60])
def test_the_night_tariff_moves_energy_and_adds_none(slot_minutes):
    flat, night = (
        household_profiles(40, 7, slot_minutes, night_tariff=tariff) for tariff in (False, True)
    )
    assert flat.kw.shape == (7 * 1440 // slot_minutes, 40)
    np.testing.assert_allclose(night.kw.sum(axis=0), flat.kw.sum(axis=0), rtol=0.002)
    by_slot = night.kw.sum(axis=1).reshape(7, -1).mean(axis=0)
    assert by_slot.argmax() * slot_minutes // 60 == 22
