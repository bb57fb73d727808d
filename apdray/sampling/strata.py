"""Conditioning on a term that seldom jumps far, such as a shared factor with a rare extreme.

No exponential tilt serves such a term: one that reaches the jump overshoots everything else.
Given the part of its law that it falls in, the terms are independent again, and tilt well.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from apdray.model.cells import Cells, cells_of
from apdray.model.demand import Demand
from apdray.model.deviations import Deviation, Smooth
from apdray.sampling.laws import Laws, Terms

_RARE = 1e-4  # the mass of a cell that plain samples are slow to find
_DECADES = 3  # of mass, within one part
_MOST_PARTS = 8


class Stratum(NamedTuple):
    """With probability exp(`log_mass`), demand is the sum of these terms."""

    log_mass: float
    terms: Terms


@dataclass(frozen=True, eq=False)
class _Part(Deviation):
    cells: Cells

    def _cells(self, deep: bool = False) -> Cells:
        return self.cells

    def _describe(self) -> str:
        return "a part of a law"


def stratify(demand: Demand) -> tuple[Laws, list[Stratum]]:
    """Strata that make up the demand, and the laws that their terms refer to."""
    split = [_split(law) for law in demand.laws]
    spans = [
        np.ptp(law._support()) * (len(parts) > 1)
        for law, parts in zip(demand.laws, split, strict=True)
    ]
    if not any(spans):
        return Laws.of(demand, deep=True), [Stratum(0.0, Terms.of(demand))]
    largest = np.maximum(demand.weights_kw.max(axis=0), -demand.weights_kw.min(axis=0))
    term = int(np.argmax(largest * np.array(spans)[demand.law_of]))
    pieces = split[demand.law_of[term]] or [demand.laws[demand.law_of[term]]._cells()]
    widened = replace(demand, laws=(*demand.laws, *(_Part(cells_of(*one)) for one in pieces)))
    return Laws.of(widened, deep=True), [
        Stratum(math.log(piece.mass.sum()), Terms.of(_given(widened, term, law)))
        for law, piece in enumerate(pieces, start=len(demand.laws))
    ]


def _split(law: Deviation) -> list[Cells]:
    """Runs of cells of like mass. There are none if the law tilts well as it is."""
    if isinstance(law, Smooth) or (cells := law._cells()).mass.min() > _RARE:
        return []
    cuts = np.flatnonzero(np.diff(-np.log10(cells.mass) // _DECADES)) + 1
    if len(cuts) >= _MOST_PARTS:
        return []
    return [Cells(*run) for run in zip(*(np.split(column, cuts) for column in cells), strict=True)]


def _given(demand: Demand, term: int, law: int) -> Demand:
    """The demand in which `term` follows `law` instead of its own."""
    weights, law_of = demand.weights_kw[:, term], demand.law_of.copy()
    old, new = demand.laws[law_of[term]], demand.laws[law]
    before, after = np.outer(old._support(), weights), np.outer(new._support(), weights)
    law_of[term] = law
    return replace(
        demand,
        law_of=law_of,
        lowest_kw=demand.lowest_kw + (after.min(axis=0) - before.min(axis=0)),
        highest_kw=demand.highest_kw + (after.max(axis=0) - before.max(axis=0)),
        mean_kw=demand.mean_kw + weights * (new._mean() - old._mean()),
    )
