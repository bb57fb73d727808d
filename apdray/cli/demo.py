"""`apdray demo`."""

from typing import Annotated

import typer

from apdray.cli.command import AsJson, given
from apdray.cli.options import Plots, PoolOptions

_STORY = (
    "130 generated homes under two tariffs. With cheap power from 22:00, cars and water heaters "
    "all start at once: a rebound peak."
)


def demo(
    pool: PoolOptions,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="The folder for the example and its results.")
    ] = "apdray-demo",
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Of the sampling. The profiles stay the same.")
    ] = None,
    plots: Plots = None,
    as_json: AsJson = False,
) -> int:
    """Write two example tariffs on generated profiles, and find out which is safe."""
    import shlex

    from rich.text import Text

    from apdray.api import comparing
    from apdray.api.demo import write_example
    from apdray.api.entries import Entry, folders
    from apdray.api.reporting import write_report
    from apdray.cli import analysing
    from apdray.io import files
    from apdray.report import terminal
    from apdray.report.text import one_line

    results = files.join(out, "results")
    with analysing.working(results, plots) as watcher:
        example = write_example(out, seed)
        options = given(pool) | {"out": results, "overwrite": True, "progress": watcher}
        entries = [Entry.of(scenario) for scenario in example.values()]
        comparison = comparing.execute(entries, "overload_probability", False, **options)
    for result in comparison.results:
        write_report(result, files.join(results, *folders([result.name])), plots=plots)
    worst = terminal.summary(comparison.results[-1], small_print=False)
    blocks = [Text(_STORY), *worst, *terminal.compared(comparison)]
    analysing.present(comparison, None if as_json else blocks, results, plots)
    if not as_json:
        print(f"Next:   apdray verify {shlex.quote(one_line(list(example)[-1]))} --limit 600")
    return analysing.choice_code(comparison)
