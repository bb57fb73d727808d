"""`apdray run`."""

from apdray.cli.command import AsJson, given
from apdray.cli.options import (
    AnalysisOptions,
    Plots,
    PoolOptions,
    ProfileOptions,
    QuestionOptions,
    ScenarioOptions,
    Scenarios,
    StoreOptions,
)


def run(
    scenarios: Scenarios,
    substation: ScenarioOptions,
    questions: QuestionOptions,
    store: StoreOptions,
    analysis: AnalysisOptions,
    pool: PoolOptions,
    reading: ProfileOptions,
    plots: Plots = None,
    as_json: AsJson = False,
) -> int:
    """Estimate the distribution of demand and the probability of overload."""
    from apdray.cli import analysing

    entries = analysing.entries("run", scenarios, questions, (substation, analysis, reading))
    return analysing.analyse("run", entries, given(store) | given(pool), plots, as_json)
