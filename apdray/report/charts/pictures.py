"""Charts as PNG or SVG files."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy import column_stack

from apdray.report.charts.chart import Chart, Layer, legend

_POINT = 0.75  # to a pixel
# Names come from users' files, so a dollar sign must not start a formula.
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "apdray",
    "font.size": 9,
}


def picture(charts: Sequence[Chart], heading: str, footer: str, kind: str) -> bytes:
    """One chart, or a grid of panels, as the content of a file of this `kind`."""
    columns = min(len(charts), 3)
    rows = math.ceil(len(charts) / columns)
    size = (8, 4.8) if len(charts) == 1 else (max(3.7 * columns, 10), 2.6 * rows + 1.7)
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure = Figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(2, height_ratios=(size[1] - 0.5, 0.5))
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        top.suptitle(_cut(heading, 80), x=0.01, ha="left", weight="bold", size=11)
        bottom.text(
            0.01, 0.5, textwrap.fill(footer, int(17 * size[0])), va="center", size=7.5, color="#555"
        )
        for index, chart in enumerate(charts):
            _draw(top.add_subplot(rows, columns, index + 1), chart, len(charts) > 1)
        if layers := legend(charts):
            keys = [_key(layer) for layer in layers]
            box = top.legend(
                keys, ["?"] * len(keys), loc="outside lower center", ncols=3, frameon=False
            )
            for text, layer in zip(box.get_texts(), layers, strict=True):
                text.set_text(_cut(layer.label, 38))  # given at once, "_name" would be dropped
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else {})
    return file.getvalue()


def _draw(axes: Axes, chart: Chart, panel: bool) -> None:
    for order, layer in enumerate(chart.layers, 2):
        paths = [column_stack([chart.x.place(x), chart.y.place(y)]) for x, y in layer.paths]
        look: Any = {"color": layer.colour, "alpha": layer.opacity, "zorder": order}
        width = layer.width * _POINT
        if layer.shape == "area":
            axes.add_collection(PolyCollection(paths, linewidth=0, **look))
        elif layer.shape == "dots":
            for path in paths:
                axes.plot(*path.T, "o", markersize=width, markeredgewidth=0, **look)
        else:
            dashes = "--" if layer.shape == "dashes" else "-"
            axes.add_collection(LineCollection(paths, linewidth=width, linestyle=dashes, **look))
    for side, axis in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        side.set_ticks(axis.place([at for at, _ in axis.ticks]), [text for _, text in axis.ticks])
        side.set_label_text(axis.label)
    axes.set(xlim=(0, 1), ylim=(0, 1), axisbelow=True)
    axes.grid(axis="y", color="#e3e7ec")
    axes.spines[["top", "right"]].set_visible(False)
    caption = f"{_cut(chart.title, 40)}\n{chart.caption}" if panel else chart.caption
    axes.set_title(caption, loc="left", size=9)


def _key(layer: Layer) -> Patch | Line2D:
    if layer.shape == "area":
        return Patch(facecolor=layer.colour, alpha=layer.opacity)
    style: Any = {"line": "-", "dashes": "--", "dots": "none"}[layer.shape]
    return Line2D([], [], color=layer.colour, linestyle=style, marker="o" * (style == "none"))


def _cut(name: str, most: int) -> str:
    return name if len(name) <= most else name[: most - 1] + "…"
