"""The options that `forecast`, `fit` and `backtest` share."""

from dataclasses import fields, make_dataclass
from typing import Annotated, Any

import typer

from apdray.cli.options import ProfileOptions

Actual = Annotated[str, typer.Option("--actual", metavar="FILE", help="The meter readings.")]
Expected = Annotated[
    str | None,
    typer.Option("--expected", metavar="FILE", help="The forecast. Default: that of `forecast`."),
]
KeepSpikes = Annotated[
    bool, typer.Option("--keep-spikes", help="Trust readings so large that they look like faults.")
]


def _bound(flag: str, text: str) -> Any:
    return Annotated[str | None, typer.Option(flag, metavar="TIME", help=text)]


# Gaps are skipped, not filled. The period is cut last, so that the baseline can look back.
HistoryOptions: Any = make_dataclass(
    "HistoryOptions",
    [
        ("start", _bound("--from", "Begin here. The baseline still sees the week before."), None),
        ("end", _bound("--to", "End before this time, or after this day."), None),
        *(
            (field.name, field.type, None)
            for field in fields(ProfileOptions)
            if field.name not in ("missing", "start", "end")
        ),
    ],
    frozen=True,
)
