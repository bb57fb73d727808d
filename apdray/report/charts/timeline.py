"""Charts over time: load against the limit, and when the risk arises."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from apdray.model.checks import Floats, Ints
from apdray.model.result import Inputs, Result
from apdray.report import clock, sentences, tables
from apdray.report.charts.chart import (
    BLUE,
    GREY,
    RED,
    SERIES,
    Axis,
    Chart,
    Layer,
    Path,
    band,
    box,
    linear,
    logarithmic,
    steps,
)
from apdray.report.text import one_line, percent

_POINTS = 800  # more than a page has room for
_POWER = "Demand (kW)"
_DAY = Axis("Time of day (h, local)", 0, 24, [(hour, f"{hour:02}:00") for hour in range(0, 25, 6)])

# Calendar units, the multiples of each that make good ticks, and their labels.
_TICKS = (
    ("m", (1, 5, 15, 30, 60, 120, 180, 360), "%H:%M"),
    ("m", (720,), "%a %H:%M"),
    ("D", (1, 2, 4, 7, 14), "%d %b"),
    ("M", (1, 2, 3, 6), "%b %Y"),
    ("Y", (1, 2, 5, 10, 100), "%Y"),
)


def load(result: Result) -> Chart:
    """Expected load against the limit, with the risky time slots marked."""
    line = result.timeline
    edges = _buckets(result.inputs)
    least, most = (_each(pick, line.expected_kw, edges) for pick in (np.minimum, np.maximum))
    worst, limit = (
        _each(np.maximum, line.highest_kw, edges),
        _each(np.minimum, line.limit_kw, edges),
    )
    risky = tables.carriers(line.risk_share)[:_POINTS]
    marks = [(risky + 0.5, np.array(line.expected_kw)[risky])] if len(risky) else []
    export = result.inputs.export_limit_kw
    exports = [] if export is None or -export < result.lowest_kw else [-export]
    bottom, top = min(least.min(), 0, *exports), max(worst.max(), limit.max())
    y = linear(_POWER, bottom * 1.02, top * 1.02, widen=True)
    layers = [
        Layer("area", GREY, [band(edges, most, worst)], "Up to the worst case", opacity=0.3),
        Layer("line", BLUE, [_course(edges, most)], "Expected load", width=1.3),
        Layer("line", RED, [steps(edges, limit)], f"Limit, {sentences.limits(result)}"),
        Layer("dashes", RED, [(edges[[0, -1]], [kw, kw]) for kw in exports], "Export limit"),
        Layer("dots", RED, marks, "Time slots that carry 90% of the risk", width=6),
    ]
    caption = ""
    if edges[1] > 1:
        layers[1] = Layer("area", BLUE, [band(edges, least, most)], "Expected load", opacity=0.75)
        caption = f"Each step shows the range of {edges[1]:,} time slots, and their lowest limit."
    return Chart("load", "Load over time", _time_axis(result.inputs), y, layers, caption)


def slot_risk(result: Result) -> Chart | None:
    """Each time slot's own overload probability, where the method has bounded it."""
    low, high = result.timeline.risk_low, result.timeline.risk_high
    if low is None or high is None or not any(high):
        return None
    edges = _buckets(result.inputs)
    least, most = _each(np.maximum, low, edges), _each(np.maximum, high, edges)
    y = logarithmic("Probability (per time slot)", min(result.settings.floor, most.max() / 1000))
    layers = [
        Layer("area", RED, [band(edges, 0 * most, most)], "At most", opacity=0.3),
        Layer("area", RED, [band(edges, 0 * most, least)], "At least", opacity=0.8),
    ]
    caption = f"Each step shows the riskiest of {edges[1]:,} time slots." * bool(edges[1] > 1)
    title = "Overload probability of each time slot"
    return Chart("slot-risk", title, _time_axis(result.inputs), y, layers, caption)


def daily_risk(result: Result) -> Chart | None:
    """The share of the overload probability that falls in each hour of the day."""
    minutes = clock.minutes_of_day(result.inputs)
    if minutes is None or not result.risky_slots or result.inputs.slot_minutes > 60:
        return None
    share = np.bincount(minutes // 60, result.timeline.risk_share, minlength=24)
    hours = np.flatnonzero(share).tolist()
    paths = [box(hour + 0.08, hour + 0.92, 0, 100 * share[hour]) for hour in hours]
    tips = [f"{hour:02}:00 to {hour + 1:02}:00: {percent(share[hour])}" for hour in hours]
    y = linear("Share of the risk (%)", 0, 100 * share.max(), widen=True)
    layers = [Layer("area", RED, paths, opacity=0.75, tips=tips)]
    caption = "Shares of the overload probability are estimates without an interval."
    return Chart("daily-risk", "Risk by time of day", _DAY, y, layers, caption)


def peaks(results: Sequence[Result]) -> Chart:
    """The expected load of a few results side by side: by time of day, if they span days."""
    minutes = [clock.minutes_of_day(result.inputs) for result in results]
    daily = all(found is not None for found in minutes)
    layers, limits = [], []
    for result, found, colour in zip(results, minutes, SERIES, strict=False):
        expected, limit = np.array(result.timeline.expected_kw), np.array(result.timeline.limit_kw)
        if daily and found is not None:
            order = np.argsort(found, kind="stable")
            starts, cuts = np.unique(found[order], return_index=True)
            expected, limit, cuts = expected[order], limit[order], np.append(cuts, len(order))
            hours = np.append(starts, 1440) / 60
        else:
            cuts = _buckets(result.inputs)
            hours = cuts * result.inputs.slot_minutes / 60
        path = steps(hours, _each(np.maximum, expected, cuts))
        layers.append(Layer("line", colour, [path], one_line(result.name), width=2))
        limits.append(steps(hours, _each(np.minimum, limit, cuts)))
    layers.insert(0, Layer("line", RED, limits, "Limit"))
    across, up = np.concatenate([path for layer in layers for path in layer.paths], axis=1)
    x = _DAY if daily else linear("Time from the start (h)", 0, across.max())
    y = linear(_POWER, min(up.min(), 0), up.max() * 1.02, widen=True)
    if daily:
        caption = "The highest expected load of any day, before deviations."
        return Chart("peaks", "Peak load by time of day", x, y, layers, caption)
    return Chart("peaks", "Expected load", x, y, layers, "Before deviations.")


def _buckets(inputs: Inputs) -> Ints:
    """Edges that cut the time slots into few enough groups to draw."""
    count = inputs.time_slots
    return np.append(np.arange(0, count, -(-count // _POINTS)), count)


def _each(pick: np.ufunc, values: ArrayLike, edges: Ints) -> Floats:
    return pick.reduceat(np.asarray(values, dtype=float), edges[:-1])


def _course(edges: Ints, heights: Floats) -> Path:
    """Steps where they are wide enough to see, otherwise a line through their middles."""
    return steps(edges, heights) if len(heights) < 200 else (edges[:-1] + 0.5, heights)


def _time_axis(inputs: Inputs) -> Axis:
    """An axis that counts time slots, with ticks on round local times."""
    count, times = inputs.time_slots, clock.times(inputs)
    if times is None:
        slot_hours = inputs.slot_minutes / 60
        axis = linear("Time from the start (h)", 0, count * slot_hours)
        return Axis(axis.label, 0, count, [(at / slot_hours, text) for at, text in axis.ticks])
    for unit, multiples, pattern in _TICKS:
        whole = times.astype(f"datetime64[{unit}]").astype(np.int64)
        whole -= 4 * (unit == "D")  # so that weeks start on a Monday
        on_the_dot = times[0] == times[0].astype(f"datetime64[{unit}]")
        for multiple in multiples:
            starts = np.flatnonzero(np.diff(whole // multiple)) + 1
            rows = [0] * bool(on_the_dot and whole[0] % multiple == 0) + starts.tolist()
            ticks = [(row, f"{times[row].item():{pattern}}") for row in rows[:9]]
            if sum(len(text) + 1 for _, text in ticks) <= 37:
                ticks = ticks or [(0, f"{times[0].item():{pattern}}")]
                kind = "Time" if unit == "m" else "Date"
                return Axis(f"{kind} ({inputs.timezone or 'local'})", 0, count, ticks)
    return Axis("Time (time slots)", 0, count, [])
