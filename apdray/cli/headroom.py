"""`apdray headroom`."""

from typing import Annotated

import typer

from apdray.cli.command import AsJson, given, print_json
from apdray.cli.options import ProfileOptions, ScenarioOptions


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
    epsilon: Annotated[
        float | None,
        typer.Option(metavar="X", help="Relative error of probabilities. Default: 0.05."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the lowest limit, and the largest growth of load, at a given risk."""
    from rich.console import Console

    from apdray.api import headroom as api
    from apdray.api.loading import load
    from apdray.report import screen
    from apdray.report.headroom import summary

    loaded = load(scenario, epsilon=epsilon, **given(substation), **given(reading))
    with Console(stderr=True).status("Searching"):  # shown on a terminal only
        found = api.headroom(loaded, risk, add=_power_or_path(add), add_unit=add_unit)
    if as_json:
        print_json(found.to_dict())
    else:
        screen.show(summary(found))


def _power_or_path(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
