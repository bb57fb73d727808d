"""The summaries that the commands print."""

from collections.abc import Iterator, Sequence

import numpy as np
from rich.bar import Bar
from rich.console import Console, Group, RenderableType
from rich.table import Table as Grid
from rich.text import Text

from apdray.model.comparison import Comparison
from apdray.model.failure import Failure
from apdray.model.result import Result
from apdray.report import pooling, screen, sentences, several, tables
from apdray.report.screen import VERDICT_STYLES
from apdray.report.text import counted, interval, number, one_line, point, stated

_BARS, _ROUNDS, _RISKY = 24, 12, 5


def summary(result: Result, small_print: bool = True) -> Iterator[RenderableType]:
    """One result. That of `verify` leads with the verdict, and has no distribution."""
    whole = result.command == "run"
    yield Group(Text(one_line(result.name), "bold underline"), Text(sentences.scope(result)))
    opening = [_headline(result), *([_verdict(result)] if result.verdict else [])]
    yield from opening if whole else reversed(opening)
    yield screen.table(tables.kpis(result))
    if whole:
        yield from map(screen.table, tables.breakdown(result, _ROUNDS))
        yield _distribution(result)
    if result.risky_slots and (whole or result.verdict != "safe"):
        yield screen.table(tables.risky_slots(result, _RISKY))
        if result.risky_users:
            yield screen.table(tables.risky_users(result, _RISKY))
    if small_print:
        yield _small_print([result], [sentences.guarantee(result)], sentences.effort(result))


def ranked(outcomes: Sequence[Result | Failure]) -> Iterator[RenderableType]:
    """Many results, the riskiest first, and the scenarios that failed."""
    results, failures = several.split(outcomes)
    yield Text(several.tally(results, len(failures)), "bold")
    if results:
        yield screen.table(several.risk_table(results))
        yield _small_print(results, several.guarantees(results), _joint_effort(results))
    if failures:
        lines = [(one_line(failure.name), one_line(failure.message)) for failure in failures]
        yield Group(Text("Failed", "bold red"), screen.labelled(lines))


def compared(comparison: Comparison) -> Iterator[RenderableType]:
    """A comparison, the best first."""
    results = comparison.results
    yield Text(several.winner(comparison), "bold")
    ties = [Text(line) for line in several.ties(comparison)]
    yield Group(screen.table(several.ranking_table(comparison)), *ties)
    yield _small_print(results, [several.joint_guarantee(comparison)], _joint_effort(results))


def _headline(result: Result) -> RenderableType:
    risk = result.overload
    detail = filter(None, [sentences.odds(risk), f"by {sentences.estimator(risk)}"])
    lines: list[tuple[str | Text, str | Text]] = [
        ("Overload probability", Text(stated(risk), "bold")),
        ("", ", ".join(detail) if risk.high else "the worst case rules overload out"),
        ("Worst case", f"{number(result.highest_kw)} kW, {sentences.worst_case(result)}"),
    ]
    if result.any_overload is not None:
        lines.append(("Any overload", f"{stated(result.any_overload)} {sentences.AFRESH}"))
    if partial := sentences.stopped(result):
        lines.append((Text("Partial result", "yellow"), partial))
    return screen.labelled(lines)


def _verdict(result: Result) -> RenderableType:
    word = result.verdict or ""
    lines = [
        (Text(kpi.verdict, VERDICT_STYLES[kpi.verdict]), sentences.requirement(kpi))
        for kpi in result.kpis
        if kpi.verdict
    ]
    heading = Text(f"{word.upper()}: {sentences.verdict(result)}", VERDICT_STYLES[word])
    return Group(heading, screen.labelled(lines) if lines[1:] else Text(lines[0][1]))


def _distribution(result: Result) -> RenderableType:
    bars = pooling.bars(result.rounds, pooling.merging(result, _BARS))
    tallest = np.nan_to_num(bars.estimate).max()
    if tallest == 0:
        return Text("Too little is known of the distribution to draw it.")
    limit = min(result.timeline.limit_kw)
    varies = limit != max(result.timeline.limit_kw)
    console = Console()
    width = min(max(console.width - 58, 5), 30)
    grid = Grid(box=None, pad_edge=False, header_style="dim")
    grid.add_column("Demand, kW", justify="right", no_wrap=True)
    grid.add_column(width=width)
    grid.add_column("Probability", no_wrap=True)
    grid.add_column("Interval", overflow="fold")
    edges = bars.edges_kw.tolist()
    first_over = int(np.searchsorted(edges[1:], limit, side="right"))
    for index in range(len(edges) - 1):
        figure = bars.figure(index)
        if index == first_over:
            mark = f"{'lowest ' * varies}limit {number(limit)} kW"
            grid.add_row("", Text(mark, "bold red", overflow="fold"))
        share, colour = (figure.estimate or 0) / tallest, "red" if index >= first_over else "blue"
        bar: RenderableType = Bar(1, 0, share, color=colour)
        if console.options.ascii_only:
            bar = Text("#" * round(width * share), colour)
        grid.add_row(
            f"{number(edges[index])} to {number(edges[index + 1])}",
            bar,
            "⊥"
            if bars.rare[index]
            else "no estimate"
            if figure.estimate is None
            else point(figure),
            point(figure) if figure.estimate is None and figure.low == 0 else interval(figure),
        )
    source = sentences.estimator(pooling.slot_estimators(result.rounds))
    caption = f"By {source}."
    if bars.merged > 1:
        caption += f" Each row joins {bars.merged:,} power slots."
    if bars.rare.any():
        caption += " ⊥: too rare to estimate, so only bounded."
    return Group(Text("Distribution of demand", "bold"), grid, Text(caption, "dim"))


def _small_print(results: Sequence[Result], promises: list[str], effort: str) -> RenderableType:
    notes = several.notes(results) if results[1:] else list(map(one_line, results[0].notes))
    parts = {"Model": several.models(results), "Guarantee": promises, "Note": notes}
    lines = [(label, line) for label, found in parts.items() for line in found]
    return screen.labelled([*lines, ("Work", effort)])


def _joint_effort(results: Sequence[Result]) -> str:
    return f"{counted(sum(result.samples for result in results), 'sample')} in all."
