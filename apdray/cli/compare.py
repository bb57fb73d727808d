"""`apdray compare`."""

from typing import Annotated

import typer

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


def compare(
    scenarios: Scenarios,
    substation: ScenarioOptions,
    questions: QuestionOptions,
    store: StoreOptions,
    analysis: AnalysisOptions,
    pool: PoolOptions,
    reading: ProfileOptions,
    profiles: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="One policy's profiles, for one SCENARIO. Repeat it."),
    ] = None,
    kpi: Annotated[
        str, typer.Option(metavar="NAME", help="The KPI to rank by.")
    ] = "overload_probability",
    highest_first: Annotated[
        bool, typer.Option("--highest-first", help="More of that KPI is better.")
    ] = False,
    plots: Plots = None,
    as_json: AsJson = False,
) -> int:
    """Rank price policies, or any scenarios, by a KPI."""
    from apdray.api import comparing
    from apdray.cli import analysing
    from apdray.report import terminal

    groups = (substation, analysis, reading)
    entries = analysing.entries("run", scenarios, questions, groups, profiles or None)
    with analysing.working(store.out, plots) as watcher:
        options = given(store) | given(pool) | {"progress": watcher}
        comparison = comparing.execute(entries, kpi, highest_first, **options)
    blocks = None if as_json else terminal.compared(comparison)
    analysing.present(comparison, blocks, store.out, plots)
    return analysing.choice_code(comparison)
