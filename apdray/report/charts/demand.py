"""Charts over the power axis: the distribution and the exceedance curve."""

from collections.abc import Sequence

import numpy as np

from apdray.model.result import Result, Round
from apdray.report import pooling, sentences
from apdray.report.charts.chart import (
    BLUE,
    GREY,
    INK,
    RED,
    SERIES,
    Axis,
    Chart,
    Layer,
    band,
    box,
    linear,
    logarithmic,
)
from apdray.report.pooling import Bars
from apdray.report.text import number, one_line, stated

_BARS, _PANEL_BARS = 100, 50
_DEMAND = "Demand (kW)"


def distributions(result: Result) -> list[Chart]:
    """The distribution on a linear and on a log scale, if any of it is known."""
    bars = _pooled(result, result.rounds, _BARS)
    if not np.nan_to_num(bars.estimate).any():
        return []
    x, label = _power_axis([result], [bars]), _per(bars)
    caption = f"By {sentences.estimator(pooling.slot_estimators(result.rounds))}."
    if bars.merged > 1:
        caption += f" Each bar joins {bars.merged:,} power slots."
    axes = {
        "distribution": ("Linear scale", _height(label, [bars])),
        "distribution-log": ("Log scale", logarithmic(label, _least([result]))),
    }
    return [
        Chart(name, title, x, y, [*_limits(result.rounds, [result], x), *_bars(bars, y)], caption)
        for name, (title, y) in axes.items()
    ]


def panels(name: str, parts: Sequence[tuple[str, Result, Sequence[Round]]]) -> list[Chart]:
    """A small distribution for each (title, result, rounds), all on the same axes."""
    found = [_pooled(result, rounds, _PANEL_BARS) for _, result, rounds in parts]
    if not any(np.nan_to_num(bars.estimate).any() for bars in found):
        return []
    x, y = _power_axis([result for _, result, _ in parts], found), _height("", found)
    return [
        Chart(
            name,
            one_line(title),
            x,
            y._replace(label=_per(bars)),
            [*_limits(rounds, [result], x, named=False), *_bars(bars, y)],
            f"Overload: {stated(pooling.overload(result, rounds))}",
        )
        for (title, result, rounds), bars in zip(parts, found, strict=True)
    ]


def exceedance(results: Sequence[Result]) -> Chart:
    """How often demand reaches each power, for one result or for a few side by side."""
    x, y = _power_axis(results, []), logarithmic("Probability (per time slot)", _least(results))
    rounds, alone = [round_ for result in results for round_ in result.rounds], len(results) == 1
    layers = _limits(rounds, results, x, named=alone)
    for result, colour in zip(results, SERIES, strict=False):
        curve = result.exceedance
        guess = np.array(curve.estimate, dtype=float)
        if np.isnan(guess).all() and result.settings.method == "exact":
            guess = np.array(curve.high)
        shown = guess >= y.low
        shown[1:] |= shown[:-1] & ~np.isnan(guess[1:])  # down to the axis
        area = [band(curve.kw, curve.low[1:], curve.high[:-1])]
        line = [(np.array(curve.kw)[shown], guess[shown])] if shown.any() else []
        name = one_line(result.name)
        layers.append(
            Layer("area", colour, area, "Interval" if alone else name * (not line), opacity=0.22)
        )
        layers.append(Layer("line", colour, line, "Estimate" if alone else name, width=2))
    caption = "How often demand reaches each power." + " Bands are intervals." * (not alone)
    return Chart("exceedance", "Exceedance curve", x, y, layers, caption)


def _pooled(result: Result, rounds: Sequence[Round], most: int) -> Bars:
    slots = (result.highest_kw - result.lowest_kw) / (result.settings.gamma_kw or 1)
    return pooling.bars(rounds, pooling.merging(slots, most))


def _bars(bars: Bars, y: Axis) -> list[Layer]:
    edges, gap = bars.edges_kw.tolist(), 0.06 * (bars.edges_kw[1] - bars.edges_kw[0])
    bounded = np.isnan(bars.estimate)
    stub = y.low * (y.high / y.low) ** 0.015 if y.log else 0.015 * y.high  # keeps a bound in sight

    def layer(chosen: np.ndarray, colour: str, opacity: float, label: str) -> Layer:
        rows = np.flatnonzero(chosen).tolist()
        tops = np.where(bounded, np.maximum(bars.high, stub), bars.estimate)
        paths = [box(edges[i] + gap, edges[i + 1] - gap, 0, tops[i]) for i in rows]
        tips = [
            f"{number(edges[i])} to {number(edges[i + 1])} kW: {stated(bars.figure(i, i + 1))}"
            for i in rows
        ]
        return Layer("area", colour, paths, label, opacity=opacity, tips=tips)

    middles = (bars.edges_kw[:-1] + bars.edges_kw[1:]) / 2
    whiskers = [
        ([middles[i]] * 2, [bars.low[i], bars.high[i]])
        for i in np.flatnonzero(~bounded & (bars.high > max(y.low, 0)) & (bars.high > bars.low))
    ]
    return [
        layer(~bounded & (bars.high > 0), BLUE, 0.7, "Estimate"),
        Layer("line", INK, whiskers, "Interval", width=1.2),
        layer(bars.rare, GREY, 0.8, "⊥: too rare to estimate, at most this"),
        layer(bounded & ~bars.rare, GREY, 0.3, "No estimate, at most this"),
    ]


def _limits(
    rounds: Sequence[Round], results: Sequence[Result], x: Axis, named: bool = True
) -> list[Layer]:
    ends = sorted({pick(round_.limit_kw for round_ in rounds) for pick in (min, max)})
    label = "Lowest and highest limit" if ends[1:] else "Limit"
    if named:
        label += f", {' and '.join(map(number, ends))} kW"
    exports = sorted({-kw for r in results if (kw := r.inputs.export_limit_kw) is not None})
    exports = [kw for kw in exports if kw >= x.low]
    top = 1e9
    return [
        Layer("area", RED, [box(end, x.high, 0, top) for end in ends], opacity=0.06),
        Layer("area", RED, [box(x.low, end, 0, top) for end in exports], opacity=0.06),
        Layer("line", RED, [([end] * 2, [0, top]) for end in ends], label),
        Layer("dashes", RED, [([end] * 2, [0, top]) for end in exports], "Export limit"),
    ]


def _power_axis(results: Sequence[Result], found: Sequence[Bars]) -> Axis:
    powers = [kw for bars in found for kw in bars.edges_kw[[0, -1]]]
    for result in results:
        powers += [result.lowest_kw, result.highest_kw, *(r.limit_kw for r in result.rounds)]
    margin = (max(powers) - min(powers)) / 50 or 1
    return linear(_DEMAND, min(powers) - margin, max(powers) + margin)


def _height(label: str, found: Sequence[Bars]) -> Axis:
    top = max(bars.high[~np.isnan(bars.estimate)].max(initial=0) for bars in found)
    return linear(label, 0, top, widen=True)


def _per(bars: Bars) -> str:
    return f"Probability (per {number(bars.edges_kw[1] - bars.edges_kw[0])} kW)"


def _least(results: Sequence[Result]) -> float:
    """How far down a log scale goes: past the floor, and past an overload that is known."""
    floors = [result.settings.floor for result in results]
    return min(floors + [r.overload.low for r in results if r.overload.estimate]) / 10
