"""Charts for the HTML report. Shapes stretch with the page while the text keeps its size."""

import numpy as np

from apdray.report.charts.chart import Chart, Layer

SIDE = 2000  # of the square that the shapes are drawn in


def outlines(chart: Chart, layer: Layer) -> list[tuple[str, str]]:
    """SVG path data for a layer, each with its tooltip or ""."""
    found = []
    for x, y in layer.paths:
        across, down = np.rint(SIDE * chart.x.place(x)), np.rint(SIDE * (1 - chart.y.place(y)))
        points = [f"{a:.0f} {b:.0f}" for a, b in zip(across.tolist(), down.tolist(), strict=True)]
        if layer.shape == "dots":  # a line of no length with round ends stays round when stretched
            found.append("".join(f"M{point}h.01" for point in points))
        else:
            moving = [p for p, last in zip(points, ["", *points], strict=False) if p != last]
            found.append(f"M{' '.join(moving)}{'z' * (layer.shape == 'area')}")
    if layer.tips:
        return list(zip(found, layer.tips, strict=True))
    # Apart, overlapping areas add up their shades.
    return [(data, "") for data in (found if layer.shape == "area" else ["".join(found)]) if data]
