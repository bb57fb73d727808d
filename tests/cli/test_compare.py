import pytest

from tests.cli.calling import HOMES, apdray, document, write_case


@pytest.fixture
def policies(tmp_path):
    for name, peak in {"rebound": "7,7", "spread": "3,3", "usual": "5,5"}.items():
        (tmp_path / f"{name}.csv").write_text(HOMES.replace("5,5", peak))
    options = [f"--profiles={tmp_path / name}.csv" for name in ("rebound", "spread", "usual")]
    return ["compare", write_case(tmp_path), *options]


def test_policies_are_ranked_under_one_delta(policies):
    found = document(*policies, "--delta", 0.03)
    assert [standing["name"] for standing in found["ranking"]] == ["spread", "usual", "rebound"]
    assert (found["best"], found["delta"]) == ("spread", 0.03)
    assert sum(result["settings"]["delta"] for result in found["results"]) == pytest.approx(0.03)


@pytest.mark.parametrize(("options", "code"), [([], 0), (["--highest-first"], 3)])
def test_the_exit_code_is_the_verdict_of_the_first(policies, options, code):
    document(*policies, "--risk", 0.01, "--kpi", "mean", *options, code=code)


def test_the_report_is_redrawn_as_a_comparison_until_another_run_replaces_it(policies, tmp_path):
    out = tmp_path / "out"
    assert "spread is best" in apdray(*policies, "--out", out).stdout
    assert apdray("report", out, "--out", tmp_path / "again").exit_code == 0
    assert (tmp_path / "again" / "report.html").read_bytes() == (out / "report.html").read_bytes()
    assert apdray("report", out / "comparison.json").exit_code == 0
    others = [write_case(tmp_path, name=name) for name in ("one", "two")]
    apdray("run", *others, "--out", out, "--overwrite")
    apdray("report", out)
    assert "Scenarios ranked by risk" in (out / "report.html").read_text(encoding="utf-8")


def test_a_comparison_of_a_newer_format_is_refused(policies, tmp_path):
    apdray(*policies, "--out", tmp_path / "out")
    (tmp_path / "out" / "comparison.json").write_text('{"format": 2}')
    done = apdray("report", tmp_path / "out")
    assert done.exit_code == 2
    assert "Upgrade" in done.stderr


def test_a_folder_without_a_result_has_no_report(tmp_path):
    assert apdray("report", tmp_path).exit_code == 2
