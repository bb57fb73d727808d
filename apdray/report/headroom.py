"""What `apdray headroom` prints."""

from collections.abc import Iterator

from rich.console import RenderableType
from rich.text import Text

from apdray.model.headroom import Headroom, Room
from apdray.report import screen
from apdray.report.tables import Table
from apdray.report.text import assumption, number, one_line, stated

_ALL_DIGITS = 14  # an answer is on the safe side only as it stands


def summary(found: Headroom) -> Iterator[RenderableType]:
    """Each answer beside that of the worst case."""
    yield Text(one_line(found.name), "bold underline")
    risk = number(found.risk, _ALL_DIGITS)
    if found.growth is None or found.growth >= 0:
        standing = Text(f"The present load meets a risk of {risk}.", "bold green")
    else:
        verb = "exceeds" if found.overload.low > found.risk else "is not certain to meet"
        standing = Text(f"The present load {verb} a risk of {risk}.", "bold red")
    yield screen.labelled([("Overload probability", stated(found.overload)), ("", standing)])
    at_risk, worst = _answers(found, found), _answers(found.worst_case, found)
    yield screen.table(
        Table(
            title="Headroom",
            columns=("", f"At a risk of {risk}", "Worst case"),
            rows=[(label, at_risk[label], worst[label]) for label in at_risk],
            numeric=(1, 2),
            caption="Growth multiplies all load. Below 0, the load must shrink by that much.",
        )
    )
    promise = (
        "Under this model, each answer in the first column is certain to keep the chance of "
        f"overload in a random time slot at {risk} or less. In the second, none is possible."
    )
    notes = [("Note", one_line(note)) for note in found.notes]
    model = one_line(assumption(found.deviation))
    yield screen.labelled([("Model", model), ("Guarantee", promise), *notes])


def _answers(room: Room, asked: Headroom) -> dict[str, str]:
    answers = {"Lowest limit": f"{number(room.limit_kw, _ALL_DIGITS)} kW"}
    if room.export_limit_kw is not None:
        answers["Lowest export limit"] = f"{number(room.export_limit_kw, _ALL_DIGITS)} kW"
    answers["Largest growth"] = (
        "no bound" if room.growth is None else f"{room.growth:+,.2%} (× {room.growth_factor:,})"
    )
    if asked.added is not None:
        count = "no bound" if room.added_users is None else f"{room.added_users:,}"
        answers[f"More users like {one_line(asked.added)}"] = count
    return answers
