from dataclasses import replace

from apdray import Discrete, Kpi, Scenario
from apdray.kpi.ranking import rank
from tests.kpi import brute

BASE = brute.result(Scenario([[1]], 2, deviation=Discrete([0], [1]), kpis=[Kpi("mean")]))


def ranked(highest_first=False, state="precise", **intervals):
    results = [
        replace(BASE, name=name, kpis=(replace(BASE.kpis[0], **bounds, state=state),))
        for name, (low, high) in intervals.items()
        for bounds in [{"estimate": (low + high) / 2, "low": low, "high": high}]
    ]
    comparison = rank(results, "mean", highest_first, 0.05)
    assert [r.name for r in comparison.results] == [s.name for s in comparison.ranking]
    return comparison.best, [(s.name, s.rank, s.tied_with) for s in comparison.ranking]


def test_separate_intervals_give_a_full_order():
    assert ranked(b=(3, 4), a=(1, 2)) == ("a", [("a", 1, ()), ("b", 2, ())])
    assert ranked(True, b=(3, 4), a=(1, 2)) == ("b", [("b", 1, ()), ("a", 2, ())])


def test_ties_do_not_chain():
    best, places = ranked(c=(3.5, 6), a=(1, 3), b=(2, 4))
    assert best is None
    assert places == [("a", 1, ("b",)), ("b", 1, ("a", "c")), ("c", 2, ("b",))]


def test_touching_intervals_and_bare_numbers_decide_nothing():
    assert ranked(a=(1, 2), b=(2, 3))[0] is None
    assert ranked(state="unchecked", a=(1, 1), b=(2, 2))[0] is None
