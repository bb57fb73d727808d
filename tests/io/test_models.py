import json
from pathlib import Path

import numpy as np
import pytest

import apdray
from apdray.io.models import read_model

SAMPLE = Path(__file__).with_name("model_format_1.json")


@pytest.mark.parametrize("independent", [False, True])
def test_a_model_reads_back_equal(tmp_path, independent):
    random = np.random.default_rng(0)
    actual = 1 + random.normal(0, 0.1, (200, 1)) + random.normal(0, 0.1, (200, 2))
    named = apdray.Profiles(actual, users=['a "b"\n', "Zürich"])
    out = (tmp_path / "model.json").as_uri()
    model = apdray.fit(named, expected=np.ones((200, 2)), independent=independent, out=out)
    assert read_model(out) == model
    assert (model.shared_sd == 0) == independent


def test_format_1_still_means_the_same():
    demand = read_model(SAMPLE)._demand(apdray.Profiles([[3.0, 1.0]], users=["a", "new"]))
    assert demand.mean_kw == pytest.approx([4 + 0.1 * 4 + 0.02 * 5.5])
    assert demand.highest_kw - demand.mean_kw == pytest.approx([0.2 * 4 * 2 + 0.3 * 2 * 3 + 2.75])


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("format", 2, "has format 2.*Upgrade"),
        ("kind", "result", "is not a fitted model"),
        ("colour", 1, "colour: Extra"),
        ("bias", [0, 0], "1 value or 24"),
        ("levels", [0, 0.5, 0.9], "levels: must go from 0 to 1"),
        ("history.slot_minutes", 0, "history.slot_minutes"),
        ("shared.quantiles", [1, 0], "shared.quantiles: must be two or more rising"),
        ("users.a.quantiles", [0, 1], "users.a.quantiles must have 3 values"),
        ("users.a.scale", [float("nan")], "users.a.scale.0"),
    ],
)
def test_a_damaged_file_is_refused_by_key(tmp_path, path, value, words):
    table = document = json.loads(SAMPLE.read_text())
    *parents, key = path.split(".")
    for parent in parents:
        table = table[parent]
    table[key] = value
    (file := tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(apdray.InputError, match=f"model.json.*{words}"):
        read_model(file)


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00", b"[1]", SAMPLE.read_bytes()[:300]])
def test_another_file_is_refused(tmp_path, content):
    (file := tmp_path / "model.json").write_bytes(content)
    with pytest.raises(apdray.InputError, match="is not a fitted model"):
        read_model(file)
