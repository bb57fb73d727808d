"""Reports of results, fresh or stored."""

import os
from collections.abc import Sequence

from apdray.io import files, folders
from apdray.io.files import Location
from apdray.io.results import SUMMARY, read_result
from apdray.kpi.ranking import rank
from apdray.model import checks
from apdray.model.comparison import Comparison
from apdray.model.errors import InputError
from apdray.model.failure import Failure
from apdray.model.result import Result
from apdray.report import pages

Reportable = Result | Comparison | Sequence[Result | Failure]


def write_report(results: Reportable | Location, out: Location, *, plots: str | None = None) -> str:
    """Write report.html into the folder `out`, and return its path.

    `results` is a `Result`, a `Comparison`, a list of results to rank by risk, or a folder in
    which any of these is stored. With `plots`, "png" or "svg", each plot is also saved in
    `out`/plots.
    """
    if plots is not None:
        checks.choice("plots", plots, ("png", "svg"))
    page = _page(_stored(results) if isinstance(results, str | os.PathLike) else results)
    files.write_atomic(report := files.join(out, "report.html"), page.html.encode(errors="replace"))
    if plots is not None:
        from apdray.report.charts.pictures import picture  # matplotlib is slow to load

        for name, (heading, charts) in page.pictures.items():
            content = picture(charts, heading, page.footer, plots)
            files.write_atomic(files.join(out, f"plots/{name}.{plots}"), content)
    return report


def _page(results: Reportable) -> pages.Page:
    if isinstance(results, Result):
        return pages.single(results)
    if isinstance(results, Comparison):
        return pages.compared(results)
    listed = list(results) if isinstance(results, list | tuple) else []
    if not listed or not all(isinstance(each, Result | Failure) for each in listed):
        raise InputError(
            "there is nothing to report. Give a Result, a list of them, a Comparison or a folder."
        )
    return pages.ranked(listed)


def _stored(source: Location) -> Reportable:
    if os.fspath(source).replace("\\", "/").rpartition("/")[2] == folders.COMPARISON:
        source = files.parent(source)
    if os.fspath(source).endswith(".json") or not files.exists(files.join(source, SUMMARY)):
        return read_result(source)
    outcomes, terms = folders.read_outcomes(source), folders.read_terms(source)
    # A later run may have replaced the results of a comparison, and its guarantee with them.
    compared = [
        result
        for result in outcomes
        if terms and isinstance(result, Result)
        if result.settings.delta == terms["delta"] / len(outcomes)
        if any(value.name == terms["kpi"] for value in result.kpis)
    ]
    return rank(compared, **terms) if terms and len(compared) == len(outcomes) > 1 else outcomes
