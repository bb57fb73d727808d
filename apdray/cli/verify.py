"""`apdray verify`."""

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


def verify(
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
    """Decide whether the requirements are met: exit 0 safe, 3 unsafe, 4 undecided."""
    from apdray.cli import analysing

    entries = analysing.entries("verify", scenarios, questions, (substation, analysis, reading))
    return analysing.analyse("verify", entries, given(store) | given(pool), plots, as_json)
