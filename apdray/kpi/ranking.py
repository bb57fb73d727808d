"""Ranking by intervals. A claim that one scenario beats another is wrong only if an interval is."""

from collections.abc import Sequence

from apdray.model.comparison import Comparison, Standing
from apdray.model.result import Estimate, Result


def rank(results: Sequence[Result], kpi: str, highest_first: bool, delta: float) -> Comparison:
    """`results` from best to worst by the KPI of this name, which all of them have."""

    def better(one: Estimate, other: Estimate) -> bool:
        if "unchecked" in (one.state, other.state):
            return False
        return one.low > other.high if highest_first else one.high < other.low

    def cost(result: Result) -> float:
        value = result.kpi(kpi)
        if value.estimate is None:  # judged by its bad end
            return -value.low if highest_first else value.high
        return -value.estimate if highest_first else value.estimate

    values = {result.name: result.kpi(kpi) for result in results}
    ranks = {
        name: 1 + sum(better(other, value) for other in values.values())
        for name, value in values.items()
    }
    ordered = sorted(results, key=lambda result: (ranks[result.name], cost(result)))
    ranking = []
    for result in ordered:
        own = values[result.name]
        tied = [
            other.name
            for other in ordered
            if other is not result
            and not (better(own, values[other.name]) or better(values[other.name], own))
        ]
        ranking.append(
            Standing(
                name=result.name,
                rank=ranks[result.name],
                value=Estimate(own.estimate, own.low, own.high, own.state, own.estimator),
                verdict=result.verdict,
                tied_with=tuple(tied),
            )
        )
    return Comparison(
        kpi=kpi,
        unit=values[ordered[0].name].unit,
        highest_first=highest_first,
        delta=delta,
        best=None if ranking[0].tied_with else ranking[0].name,
        ranking=tuple(ranking),
        results=tuple(ordered),
    )
