"""`apdray backtest`."""

from typing import Annotated

import typer

from apdray.cli.command import AsJson, given, print_json
from apdray.cli.history import Actual, Expected, HistoryOptions, KeepSpikes


def backtest(
    actual: Actual,
    reading: HistoryOptions,
    expected: Expected = None,
    model: Annotated[
        str | None,
        typer.Option("--model", metavar="MODEL", help="From `fit`. Default: the five points."),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option("--out", metavar="DIR", help="Write backtest.json and calibration.png here."),
    ] = None,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="One seed, one result.")] = 0,
    keep_spikes: KeepSpikes = False,
    as_json: AsJson = False,
) -> None:
    """Count how often real demand fell outside a deviation model's levels."""
    from apdray.api import calibrating
    from apdray.report import calibration, screen

    outcome = calibrating.backtest(
        actual,
        expected=expected,
        model=model,
        seed=seed,
        keep_spikes=keep_spikes,
        out=out,
        **given(reading),
    )
    if as_json:
        print_json(outcome.to_dict())
    else:
        screen.show(calibration.backtest_summary(outcome, out))
