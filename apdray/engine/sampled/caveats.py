"""What a result must say where sampling has reached one of its limits."""

from collections.abc import Sequence

from apdray.model.result import Round

_TABLES = (
    "Curved deviation laws are sampled from tables whose tails are right to 0.25% down to {:g}. "
    "The intervals leave that error out, which may matter here. --method exact includes it."
)
_OUT_OF_REACH = (
    "An overload probability is only bounded, not estimated: importance sampling seldom hits it, "
    "as when many users can each jump far with a tiny probability. Try --method exact."
)


def notes(rounds: Sequence[Round], depth: float | None, chased: bool) -> list[str]:
    """The notes on these rounds.

    `depth` is that of the curved laws, if any. `chased` is true once tilting has done all it can.
    """
    figures = [
        figure
        for one in rounds
        for figure in (one.overload, one.export_overload)
        if figure is not None and figure.low < figure.high
    ]
    fine = depth is not None and (
        any(figure.high < 1.005 * figure.low for figure in figures)
        or max((figure.high for figure in figures), default=1) < depth
    )
    missed = any(figure.state != "precise" and figure.high > 1e-250 for figure in figures)
    return [_TABLES.format(depth or 0)] * fine + [_OUT_OF_REACH] * (chased and missed)
