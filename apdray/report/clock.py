"""The local times of a result's time slots."""

import numpy as np

from apdray.model.checks import Ints
from apdray.model.profiles import Times, local_times
from apdray.model.result import Inputs, RiskySlot


def times(inputs: Inputs, count: int | None = None) -> Times | None:
    """The local start of the first `count` time slots, by default of all."""
    if inputs.start is None:
        return None
    seconds = np.rint(np.arange(count or inputs.time_slots) * inputs.slot_minutes * 60)
    stamps = np.datetime64(inputs.start, "s") + seconds.astype("timedelta64[s]")
    return stamps if inputs.timezone is None else local_times(stamps, inputs.timezone)


def first_day(inputs: Inputs) -> str:
    """The local date on which the period starts."""
    first = times(inputs, 1)
    return "" if first is None else str(first[0])[:10]


def minutes_of_day(inputs: Inputs) -> Ints | None:
    """Each time slot's start after local midnight; None unless there is a daily pattern to see."""
    too_short = inputs.time_slots * inputs.slot_minutes < 2 * 1440
    if too_short or inputs.slot_minutes > 120 or (local := times(inputs)) is None:
        return None
    return local.astype("datetime64[m]").astype(np.int64) % 1440


def moment(slot: RiskySlot) -> str:
    """When a time slot starts: "Mon 2025-01-06 22:00", or its number from 0 without times."""
    if slot.time is None:
        return f"time slot {slot.index}"
    return f"{np.datetime64(slot.time, 's').item():%a %Y-%m-%d %H:%M}"
