"""`apdray fit`."""

from typing import Annotated

import typer

from apdray.cli.command import AsJson, given, print_json
from apdray.cli.history import Actual, Expected, HistoryOptions, KeepSpikes


def fit(
    actual: Actual,
    out: Annotated[str, typer.Option("--out", metavar="MODEL", help="The JSON file to write.")],
    reading: HistoryOptions,
    expected: Expected = None,
    independent: Annotated[
        bool, typer.Option("--independent", help="Leave the shared factor out.")
    ] = False,
    keep_spikes: KeepSpikes = False,
    as_json: AsJson = False,
) -> None:
    """Learn from history how users deviate, each alone and all together."""
    from apdray.api import calibrating
    from apdray.io.models import model_document
    from apdray.report import calibration, screen

    model = calibrating.fit(
        actual,
        expected=expected,
        independent=independent,
        keep_spikes=keep_spikes,
        out=out,
        **given(reading),
    )
    if as_json:
        print_json(model_document(model))
    else:
        screen.show(calibration.fit_summary(model, independent, out))
