"""The record of how a file was read."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Log:
    """`steps` are shown by `apdray inspect`, `notes` with every result. Neither repeats itself."""

    steps: dict[tuple[str, str], None] = field(default_factory=dict)
    notes: dict[str, None] = field(default_factory=dict)

    def step(self, topic: str, text: str) -> None:
        self.steps[topic, text] = None

    def note(self, text: str) -> None:
        self.notes[text] = None


def listed(names: Iterable[str], most: int = 5) -> str:
    """Some of `names`, in quotes."""
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(repr(name[:60]) for name in distinct[:most])
    return shown + (f" and {len(distinct) - most:,} more" if len(distinct) > most else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def moment(seconds: int) -> str:
    """Seconds since 1970 as a date and a time."""
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")


def length(seconds: float) -> str:
    """A duration in minutes."""
    return f"{seconds / 60:,.6g} min"
