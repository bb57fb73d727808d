"""The suite's figures as Markdown tables, JSON and a plot."""

import json
from pathlib import Path
from typing import Any

# Table I of Mancini et al.: workers, and efficiency.
PAPER = {1: 1.0, 20: 0.669, 40: 0.686, 60: 0.7252, 80: 0.7085}


class Sheet:
    """Collects tables, and prints each as it comes."""

    def __init__(self, setting: dict[str, Any]) -> None:
        self._document: dict[str, Any] = {"setting": setting}
        self._tables: list[str] = []

    def add(self, key: str, title: str, kind: str, rows: list[dict[str, Any]]) -> None:
        """One table. `kind` is measured, emulated or projected."""
        self._document[key] = {"title": title, "kind": kind, "rows": rows}
        cells = [[name.replace("_", " ") for name in rows[0]]]
        cells += [[_cell(name, value) for name, value in row.items()] for row in rows]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * (width - 1) + ":" for width in widths])
        lines = [f"| {' | '.join(map(str.rjust, row, widths))} |" for row in cells]
        self._tables.append("\n".join([f"## {title} ({kind})", "", *lines, ""]))
        print(f"\n{self._tables[-1]}", flush=True)

    def write(self, folder: Path) -> None:
        """Write scalability.md, scalability.json and scalability.png."""
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "scalability.md").write_text("\n".join(self._tables))
        (folder / "scalability.json").write_text(json.dumps(self._document, indent=2) + "\n")
        self._plot(folder / "scalability.png")
        print(f"Wrote scalability.md, .json and .png in {folder}")

    def _plot(self, file: Path) -> None:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(11, 4), layout="constrained")
        pools, sizes = figure.subplots(1, 2)
        for key, style, label in (
            ("strong", "o-", "measured"),
            ("emulated", "s--", "emulated samplers, real orchestrator"),
        ):
            pools.plot(*self._columns(key, "workers", "efficiency", 100), style, label=label)
        paper = [100 * share for share in PAPER.values()]
        pools.plot(list(PAPER), paper, "^:", color="grey", label="Mancini et al., Table I")
        pools.set(xscale="log", ylim=(0, 110), xlabel="workers", ylabel="efficiency (%)")
        for key, style in (("users", "o-"), ("time_slots", "s-")):
            label = f"{key.replace('_', ' ')} (measured)"
            sizes.plot(*self._columns(key, key, "ns_per_sample", 1), style, label=label)
        sizes.set(xscale="log", xlabel="users or time slots", ylabel="ns per sample on one worker")
        sizes.set_ylim(bottom=0)
        for axes in (pools, sizes):
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.grid(alpha=0.3)
            axes.legend()
        figure.savefig(file, dpi=120)

    def _columns(self, key: str, x: str, y: str, factor: float) -> tuple[list[float], list[float]]:
        rows = self._document[key]["rows"]
        return [row[x] for row in rows], [factor * row[y] for row in rows]


def _cell(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if name == "efficiency":
        return f"{value:.1%}"
    return f"{value:,.0f}" if isinstance(value, int) or value >= 100 else f"{value:.3g}"
