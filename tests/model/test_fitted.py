from dataclasses import replace

import numpy as np
import pytest

import apdray
from apdray import Discrete, Histogram, InputError, Profiles
from apdray.model import fitted
from apdray.model.condensed import condense
from apdray.model.fitted import FittedModel, Spread, UserFit
from apdray.model.fitted_range import History
from apdray.sampling.totals import sample_totals

LEVELS = (0, 0.01, 0.5, 0.9, 0.99, 0.999, 1)
SKEWED = (-3.0, -1.8, -0.2, 1.2, 3.5, 6.0, 10.0)
DAY = np.datetime64("2024-07-01", "s") + np.arange(24) * np.timedelta64(1, "h")
HISTORY = History(
    forecast="given",
    start="2023-01-01T00:00:00",
    end="2024-01-01T00:00:00",
    timezone=None,
    slot_minutes=60.0,
    time_slots=8760,
    users=2,
    spikes=0,
    independent_slots=1000,
    variance_ratio=2.0,
    peak_ratio=2.0,
)


def flat(scale):
    return Spread(scale, (0, 1), (-1.0, 1.0))


def model(**changes):
    users = {"a": UserFit(2, 1, 0.1, flat((0.2,))), "b": UserFit(4, 0.5, 0, flat((0.4,)))}
    made = FittedModel(HISTORY, 0.5, (0.02,), flat((0.1,)), users, UserFit(1, 1, 0, flat((0.3,))))
    return replace(made, **changes)


def test_demand_follows_the_formula_through_zero():
    demand = model()._demand(Profiles([[-4.0, 3.0], [0.0, 0.0]], users=["b", "a"]))
    # Sizes are 6 and 4, then 2 and 1.
    assert demand.expected_kw.tolist() == [-1, 0]
    assert demand.mean_kw == pytest.approx([-1 + 0.4 + 0.2, 0.1 + 0.06])
    assert demand.highest_kw - demand.mean_kw == pytest.approx([1.8 + 0.8 + 1, 0.2 + 0.2 + 0.3])


def test_a_user_without_history_is_scaled_to_its_profile_and_named():
    profiles = Profiles([[10.0, 0.0], [30.0, 0.0]], users=["c", "idle"])
    assert model()._demand(profiles).weights_kw[:, :2] == pytest.approx(np.array([[9, 0], [15, 0]]))
    (note,) = model()._warnings(profiles, None)
    assert "no history for 1 of the 2 users ('c')" in note


@pytest.mark.parametrize(
    ("own", "theirs", "row"),
    [(None, None, 18), (None, "Europe/Zurich", 16), ("Europe/London", "Europe/Zurich", 17)],
)
def test_hours_are_read_on_the_models_clock(own, theirs, row):
    evening = tuple(float(hour == 18) for hour in range(24))
    users = {"a": UserFit(1, 0, 0, flat((0.0,) * 24))}
    timed = model(
        _history=replace(HISTORY, timezone=own), _bias=evening, _shared=None, _users=users
    )
    demand = timed._demand(Profiles(np.ones((24, 1)), users=["a"], times=DAY, timezone=theirs))
    assert demand.mean_kw.argmax() == row
    with pytest.raises(InputError, match="no times"):
        timed._demand(Profiles(np.ones((24, 1)), users=["a"]))


def test_what_the_history_cannot_speak_of_is_refused():
    with pytest.raises(InputError, match="slots of 60 minutes"):
        model()._demand(Profiles(np.ones((2, 2)), slot_minutes=15))
    with pytest.raises(InputError, match="fitted to 2 users, but the profiles have 9"):
        model(_shared=None)._demand(Profiles(np.ones((2, 9))))


def test_each_warning_comes_only_when_it_is_due():
    usual = Profiles([[2.0, 4.0]], users=["a", "b"])
    assert model()._warnings(usual, 1e-3) == ()
    for words, warned, profiles, rarest in [
        ("says little below 0.001", model(), usual, 1e-5),
        ("risk is understated", model(_shared=None), usual, None),
        ("weather of 20 days", model(_history=replace(HISTORY, time_slots=480)), usual, None),
        ("--keep-spikes", model(_history=replace(HISTORY, spikes=3)), usual, None),
        ("only 33% of the load", model(), Profiles([[2.0]], users=["a"]), None),
        ("lack 1 of the model's 2 users ('a')", model(), Profiles([[4.0]], users=["b"]), None),
        ("2.0 times the highest", model(), Profiles([[8.0, 16.0]], users=["a", "b"]), None),
        ("only one has a timezone", model(_history=replace(HISTORY, timezone="UTC")), usual, None),
    ]:
        (note,) = warned._warnings(profiles, rarest)
        assert words in note


def test_a_result_states_the_model_and_warns_of_a_rare_requirement():
    rare = apdray.Kpi("overload_probability", at_most=1e-6)
    profiles = Profiles([[2.0, 4.0]], users=["a", "b"])
    scenario = apdray.Scenario(profiles, 20, deviation=model(), kpis=[rare], method="exact")
    result = apdray.run(scenario, backend="inline")
    assert (result.inputs.deviation.fitted, result.inputs.deviation.independent) == (True, False)
    assert any("probability of 1e-06" in note for note in result.notes)


def test_condensing_keeps_the_ends_and_thirteen_moments():
    atoms = condense(Histogram(SKEWED, np.diff(LEVELS)))
    assert (len(atoms.values), atoms._support()) == (8, (-3, 10))
    for power in range(1, 14):
        means = np.diff(np.power(SKEWED, power + 1)) / np.diff(SKEWED) / (power + 1)
        found = np.power(atoms.values, power) @ atoms.probabilities
        assert found == pytest.approx(means @ np.diff(LEVELS), rel=1e-8)


def test_atoms_stand_in_only_where_the_sum_cannot_tell(monkeypatch):
    user = UserFit(1, 0, 0, Spread((0.3,), LEVELS, SKEWED))
    profiles = Profiles([[*np.linspace(0.5, 2, 70), 3.0], [*np.linspace(0.5, 2, 70), 30.0]])
    history = replace(HISTORY, users=71)
    crowd = model(_history=history, _shared=None, _users=dict.fromkeys(profiles.users, user))
    fast = crowd._demand(profiles)
    assert [type(fast.laws[at]) for at in fast.law_of[:71]] == [Discrete] * 70 + [Histogram]
    few = crowd._demand(Profiles(np.ones((1, 12))))
    assert {type(few.laws[at]) for at in few.law_of[:12]} == {Histogram}
    monkeypatch.setattr(fitted, "condense", lambda law: Discrete([-1e6, 1e6], [0.5, 0.5]))
    count, levels = 400_000, np.array([0.001, 0.01, 0.5, 0.99, 0.999])
    cuts = np.quantile(sample_totals(crowd._demand(profiles), count, 0)[0], levels)
    shares = (sample_totals(fast, count, 1)[0][:, None] <= cuts).mean(axis=0)
    assert (np.abs(shares - levels) < 4 * np.sqrt(2 * levels * (1 - levels) / count)).all()
