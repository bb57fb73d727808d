"""`apdray headroom`."""

import json
from typing import Annotated

import typer

from apdray.cli.command import AsJson, given, print_json
from apdray.cli.options import AnalysisOptions, ProfileOptions, ScenarioOptions

# Taken so that a script can give one set of options to every command that reads a scenario.
_Unused = Annotated[str | None, typer.Option(hidden=True)]


def headroom(
    scenario: Annotated[
        str,
        typer.Argument(metavar="SCENARIO", help="A scenario file, or a meter file and --limit."),
    ],
    risk: Annotated[
        float,
        typer.Option(metavar="P", help="The overload probability allowed, such as 1e-6."),
    ],
    substation: ScenarioOptions,
    analysis: AnalysisOptions,
    reading: ProfileOptions,
    add: Annotated[
        str | None,
        typer.Option(
            metavar="PROFILE",
            help="Count how many such users fit: a meter file of one user, over the whole "
            "period or one day, or a constant power in kW.",
        ),
    ] = None,
    add_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="Of that file, if it does not say.")
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Write headroom.json here.")
    ] = None,
    as_json: AsJson = False,
    backend: _Unused = None,
    workers: _Unused = None,
    address: _Unused = None,
) -> None:
    """Find the lowest limit, and the largest growth of load, at a given risk.

    The search is exact and runs in this process: of the analysis, only --epsilon affects it.
    """
    from rich.console import Console

    from apdray.api import headroom as api
    from apdray.api.loading import load
    from apdray.io import files
    from apdray.report import screen
    from apdray.report.headroom import summary

    if out is not None:
        files.refuse_file(out)
    loaded = load(scenario, kpis=(), **given(analysis), **given(substation), **given(reading))
    with Console(stderr=True).status("Searching"):  # shown on a terminal only
        found = api.headroom(loaded, risk, add=_power_or_path(add), add_unit=add_unit)
    if out is not None:
        text = json.dumps(found.to_dict(), indent=2, allow_nan=False) + "\n"
        files.write_atomic(files.join(out, "headroom.json"), text.encode())
    if as_json:
        print_json(found.to_dict())
    else:
        screen.show(summary(found))


def _power_or_path(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
