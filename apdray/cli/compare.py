"""`apdray compare`."""

from typing import Annotated

import typer

from apdray.cli.command import INTERRUPTED, UNDECIDED, UNSAFE, AsJson, given, print_json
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
    from apdray.report import screen, terminal

    groups = (substation, analysis, reading)
    entries = analysing.entries("run", scenarios, questions, groups, profiles or None)
    with analysing.working(store.out, plots) as watcher:
        options = given(store) | given(pool) | {"progress": watcher}
        comparison = comparing.execute(entries, kpi, highest_first, **options)
    if as_json:
        print_json(comparison.to_dict())
    else:
        screen.show(terminal.compared(comparison))
    analysing.save_report(comparison, store.out, plots, quiet=as_json)
    # That a policy is unsafe is a finding. What a script would act on is the one ranked first.
    stops = {result.stop for result in comparison.results}
    if "interrupted" in stops:
        return INTERRUPTED
    verdict = comparison.ranking[0].verdict
    if verdict == "unsafe":
        return UNSAFE
    return UNDECIDED if verdict == "undecided" or "budget" in stops else 0
