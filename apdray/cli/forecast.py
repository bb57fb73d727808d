"""`apdray forecast`."""

from typing import Annotated

import typer

from apdray.cli.command import AsJson, given, print_json
from apdray.cli.history import HistoryOptions


def forecast(
    history: Annotated[str, typer.Argument(metavar="HISTORY", help="The meter readings.")],
    out: Annotated[
        str, typer.Option("--out", metavar="FILE", help="A .csv, .csv.gz or .parquet file.")
    ],
    reading: HistoryOptions,
    as_json: AsJson = False,
) -> None:
    """Forecast each user by the mean of the previous seven days, up to the next day."""
    from apdray.api import calibrating
    from apdray.report import calibration, screen

    profiles = calibrating.forecast(history, out=out, **given(reading))
    if as_json:
        print_json(calibration.forecast_facts(profiles))
    else:
        screen.show(calibration.forecast_summary(profiles, out))
