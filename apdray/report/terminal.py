"""The summaries that the commands print."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from apdray.model.comparison import Comparison
from apdray.model.failure import Failure
from apdray.model.result import Result
from apdray.report import pooling, screen, sentences, several, tables, verdicts
from apdray.report.histogram import histogram
from apdray.report.screen import VERDICT_STYLES
from apdray.report.text import counted, number, one_line, stated

_ROUNDS, _RISKY = 12, 5


def summary(result: Result, small_print: bool = True) -> Iterator[RenderableType]:
    """One result. That of `verify` leads with the verdict, and has no distribution."""
    whole = result.command == "run"
    yield Group(Text(one_line(result.name), "bold underline"), Text(sentences.scope(result)))
    opening = [_headline(result), *([_verdict(result)] if result.verdict else [])]
    yield from opening if whole else reversed(opening)
    if any(kpi.name != "overload_probability" for kpi in result.kpis):  # the headline has it
        yield screen.table(tables.kpis(result))
    if whole:
        yield from map(screen.table, tables.breakdown(result, _ROUNDS))
        yield histogram(result)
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
    if (export := pooling.export_overload(result)) is not None:
        lines.append(("Reverse flow", Text(stated(export), "bold")))
        lines.append(("", f"probability that it goes {sentences.export_limit(result)}"))
    if result.any_overload is not None:
        lines.append(("Any overload", f"{stated(result.any_overload)} {sentences.AFRESH}"))
    if partial := sentences.stopped(result):
        lines.append((Text("Partial result", "yellow"), partial))
    return screen.labelled(lines)


def _verdict(result: Result) -> RenderableType:
    word = result.verdict or ""
    lines = [
        (Text(kpi.verdict, VERDICT_STYLES[kpi.verdict]), verdicts.requirement(kpi))
        for kpi in result.kpis
        if kpi.verdict
    ]
    heading = Text(f"{word.upper()}: {verdicts.overall(result)}", VERDICT_STYLES[word])
    alone = len(lines) == 1 and lines[0][0].plain == word
    return Group(heading, Text(lines[0][1]) if alone else screen.labelled(lines))


def _small_print(results: Sequence[Result], promises: list[str], effort: str) -> RenderableType:
    notes = several.notes(results) if results[1:] else list(map(one_line, results[0].notes))
    parts = {"Model": several.models(results), "Guarantee": promises, "Note": notes}
    lines = [(label, line) for label, found in parts.items() for line in found]
    return screen.labelled([*lines, ("Work", effort)])


def _joint_effort(results: Sequence[Result]) -> str:
    return f"{counted(sum(result.samples for result in results), 'sample')} in all."
