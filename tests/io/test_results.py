import json
import resource
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from pyarrow import parquet

import apdray
from apdray.io.results import read_result, summarised, write_result, write_summary
from apdray.model.errors import InputError, RunError
from apdray.model.failure import Failure
from apdray.model.result import Estimate

STORED = Path(__file__).parent / "stored-1"


@pytest.fixture(scope="module")
def result():
    kpis = [
        apdray.Kpi("overload_probability", at_most=0.5),
        apdray.Kpi("distance", edges_kw=[0, 9], probabilities=[1]),
    ]
    scenario = apdray.Scenario([[2, 3], [4, -1]], [6, 4], kpis=kpis, gamma_kw=2, method="exact")
    return apdray.run(scenario, backend="inline")


def test_a_result_reads_back_equal_from_a_folder_a_file_or_a_uri(result, tmp_path):
    write_result(result, (tmp_path / "new").as_uri())
    folder = tmp_path / "new"
    assert sorted(file.name for file in folder.iterdir()) == ["result.json", "slots.parquet"]
    for source in (folder, str(folder / "result.json"), folder.as_uri()):
        assert read_result(source) == result


def test_slots_parquet_has_a_row_for_each_power_slot(result, tmp_path):
    write_result(result, tmp_path)
    rows = parquet.read_table(tmp_path / "slots.parquet").to_pylist()
    assert [(row["limit_kw"], row["from_kw"], row["high"]) for row in rows] == [
        (one.limit_kw, slot.from_kw, slot.high) for one in result.rounds for slot in one.slots
    ]


def test_format_1_still_opens():
    stored = read_result(STORED)
    assert stored.overload.low <= 0.1 <= stored.overload.high
    assert stored.rounds[0].slots[0].to_kw == 2
    assert summarised(STORED) == ["sample"]


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: "[]", "not a result"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2.*Upgrade"),
        (lambda text: json.dumps(json.loads(text) | {"samples": "many"}), "samples"),
    ],
)
def test_a_damaged_result_is_named(result, tmp_path, spoil, said):
    write_result(result, tmp_path)
    file = tmp_path / "result.json"
    file.write_text(spoil(file.read_text()))
    with pytest.raises(InputError, match=f"result.json.*{said}"):
        read_result(tmp_path)


def test_a_missing_result_is_named(tmp_path):
    with pytest.raises(InputError, match="nowhere"):
        read_result(tmp_path / "nowhere")


def test_when_the_second_file_does_not_fit_the_first_is_not_replaced(result, tmp_path):
    write_result(result, tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    larger = replace(result, rounds=result.rounds[:1], notes=("x" * 200_000,))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        with pytest.raises(RunError, match=r"/result\.json could not be written.*Make room"):
            write_result(larger, tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_summary_ranks_by_risk_and_lists_failures_last(result, tmp_path):
    outcomes = [
        Failure("broken", "no limit", bad_input=True),
        replace(result, name="calm", overload=Estimate(None, 0.0, 1e-5)),
        replace(result, name="hot", overload=Estimate(0.3, 0.29, 0.31)),
    ]
    write_summary(outcomes, tmp_path)
    table = parquet.read_table(tmp_path / "summary.parquet").to_pydict()
    assert table["name"] == ["hot", "calm", "broken"]
    assert table["overload_high"] == [0.31, 1e-5, None]
    assert table["error"] == [None, None, "no limit"]
    with pytest.raises(InputError, match="many results"):
        read_result(tmp_path)
