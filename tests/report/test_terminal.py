import re
from dataclasses import replace
from types import SimpleNamespace

import pytest

from apdray import Kpi
from apdray.model.result import Assumption
from apdray.report import progress, screen, terminal
from tests.report import cases


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def show(found):
        draw = {list: terminal.ranked, type(cases.plain()): terminal.summary}
        screen.show(draw.get(type(found), terminal.compared)(found))
        return capsys.readouterr().out

    return show


def words(output):
    return " ".join(output.split())


@pytest.mark.parametrize("case", cases.ALL)
def test_a_summary_fits_the_screen_and_states_its_model(printed, case):
    output = printed(case())
    assert max(map(len, output.splitlines())) <= 80
    assert len(output.splitlines()) < 130
    assert "…" not in output
    assert "Users are independent; the model is assumed, not fitted" in words(output)
    assert re.search("Estimator|by (convolution|plain sampling)", output)


def test_the_overload_probability_comes_first_then_the_worst_case(printed):
    lines = printed(cases.plain()).splitlines()
    assert re.fullmatch(r"Overload probability +\S+ \(\S+ to \S+\)", lines[3])
    assert lines[5].startswith("Worst case")


def test_notes_and_a_fitted_model_are_shown(printed):
    result = cases.plain()
    inputs = replace(result.inputs, deviation=Assumption("from history", False, True))
    output = words(printed(replace(result, inputs=inputs)))
    assert "From history. Users deviate together; the model is fitted to history." in output
    assert "Two meters were left out." in output


@pytest.mark.parametrize("case", [cases.hostile, cases.comparison, cases.fleet])
def test_names_stay_text(printed, case):
    output = printed(case())
    assert "red]" in output
    assert "\x1b" not in output


def test_no_hit_is_never_a_bare_zero(printed):
    output = words(printed(cases.unsampled()))
    assert "Overload probability at most 1.0" in output
    assert "The budget ran out" in output
    assert "UNDECIDED" in output
    rare = cases.solved(cases.days(1), 16, epsilon=1e-4)
    assert re.search(r"⊥ +below [1-9]", printed(rare))


def test_reverse_flow_is_in_the_headline_and_its_limit_in_the_chart(printed):
    output = words(printed(cases.many_slots()))
    assert re.search(r"Reverse flow 5.00e-4 .* beyond the export limit of 8 kW Key figures", output)
    assert output.index("export limit 8 kW") < output.index("limit 11 kW", output.index("Demand,"))


def test_a_safe_verdict_says_if_it_leaves_out_reverse_flow(printed):
    def summary(*kpis):
        return printed(cases.solved([[3, -9]], 11, export_limit_kw=8, kpis=[cases.RISK, *kpis]))

    assert "SAFE: the requirement is met. This leaves out reverse flow." in summary()
    assert "leaves out" not in summary(Kpi("export_overload_probability", at_most=0.5))


def test_requirements_are_put_in_words_unless_the_user_has_named_them(printed):
    kpis = [
        Kpi("cvar", level=0.95, at_most=99),
        Kpi("overload_hours", limit_at_most_kw=16, at_most=1),
        Kpi("quantile", name="mean", level=0.5, at_most=99),
    ]
    output = words(printed(cases.solved(cases.days(1), 16, kpis=kpis)))
    assert "The 95% CVaR of demand is" in output
    assert "The expected time above the limit at limits of 16 kW or less is" in output
    assert "safe mean is" in output


def test_shares_from_an_early_stop_are_called_rough(printed):
    assert "rough" not in printed(cases.plain())
    assert "rough" in printed(replace(cases.plain(), stop="budget"))


def test_bounds_of_single_time_slots_and_any_overload_are_shown(printed):
    output = words(printed(cases.bounded_slots()))
    assert "Its probability" in output
    assert "in the whole period, if deviations are independent from one time slot" in output
    assert "holds for certain" in output


def test_many_rounds_are_cut_to_the_riskiest(printed):
    output = words(printed(cases.many_rounds()))
    assert "riskiest of 75 periods" in output
    assert "riskiest of 300 limits" in output


def test_many_scenarios_go_from_the_riskiest_to_the_failures(printed):
    output = printed(cases.fleet())
    assert output.index("scenario (partial)") < output.index("plain") < output.index("Failed")
    assert "1 failed" in words(output)


def test_a_comparison_says_what_it_cannot_tell_apart(printed):
    output = words(printed(cases.comparison()))
    assert "No scenario is surely best" in output
    assert "The intervals cannot tell" in output
    assert "each scenario was given δ = 0.05" in output


def test_progress_gives_the_work_done_the_rate_and_the_time_left():
    status = SimpleNamespace(done=3, total=40, samples_per_second=3.12e7, seconds_left=200)
    vars(status).update(workers=2, scenarios_total=1, waiting=None)
    assert progress.describe(status) == "3/40 figures, 31.2M samples/s, 2 workers, ~3 min left"
