"""Conditioning on terms that jump far, such as a shared factor with a rare extreme or two modes.

No exponential tilt serves such a term: one that reaches the jump overshoots what lies between.
Given the part of its law that it falls in, the terms are independent again, and tilt well.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from apdray.model.cells import Cells, cells_of
from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.deviations import Deviation, Smooth
from apdray.sampling.laws import Laws, Terms

_RARE = 1e-4  # the mass of a cell that plain samples are slow to find
_DECADES = 3  # of mass, within one part
_VALLEY = 8  # standard deviations of the other terms, across a gap
_MOST_STRATA = 32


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
    largest = np.maximum(demand.weights_kw.max(axis=0), -demand.weights_kw.min(axis=0))
    strata = [(0.0, demand)]
    laws = list(demand.laws)
    for term, cuts in (_rare_jump(demand, largest) or _wide_gaps(demand, largest)).items():
        columns = (np.split(column, cuts) for column in laws[demand.law_of[term]]._cells())
        parts, first = [Cells(*run) for run in zip(*columns, strict=True)], len(laws)
        laws += [_Part(cells_of(*part)) for part in parts]
        strata = [
            (log + math.log(part.mass.sum()), _given(replace(one, laws=tuple(laws)), term, law))
            for log, one in strata
            for law, part in enumerate(parts, start=first)
        ]
    return Laws.of(strata[0][1], deep=True), [Stratum(log, Terms.of(one)) for log, one in strata]


def _rare_jump(demand: Demand, largest_kw: Floats) -> dict[int, Ints]:
    """The widest term that has a rare cell, and where to cut its cells into runs of like mass."""
    cuts: list[Ints] = []
    for law in demand.laws:
        mass = np.ones(1) if isinstance(law, Smooth) else law._cells().mass
        found = np.flatnonzero(np.diff(-np.log10(mass) // _DECADES)) + 1
        cuts.append(found if mass.min() <= _RARE and len(found) < _MOST_STRATA else found[:0])
    spans = np.array([np.ptp(law._support()) for law in demand.laws]) * [len(c) > 0 for c in cuts]
    term = int(np.argmax(widths := largest_kw * spans[demand.law_of]))
    return {term: cuts[demand.law_of[term]]} if widths[term] > 0 else {}


def _wide_gaps(demand: Demand, largest_kw: Floats) -> dict[int, Ints]:
    """The few terms whose gaps leave valleys that the rest cannot fill, and those gaps."""
    gaps = [low[1:] - high[:-1] for low, high in (law._pieces() for law in demand.laws)]
    jumps = largest_kw * np.array([each.max(initial=0) for each in gaps])[demand.law_of]
    variances = largest_kw**2 * np.array(list(map(_variance, demand.laws)))[demand.law_of]
    order, best = np.argsort(-jumps, kind="stable"), {}
    for count in range(1, min(len(order), _MOST_STRATA.bit_length())):
        wide_kw = _VALLEY * math.sqrt(variances[order[count:]].sum())
        cuts = {
            term: np.flatnonzero(largest_kw[term] * gaps[demand.law_of[term]] > wide_kw) + 1
            for term in order[:count].tolist()
        }
        parts = [len(each) + 1 for each in cuts.values()]
        if min(parts) > 1 and math.prod(parts) <= _MOST_STRATA:
            best = cuts
    return best


def _variance(law: Deviation) -> float:
    low, high, mass = law._cells()
    return float((mass * (((low + high) / 2 - law._mean()) ** 2 + (high - low) ** 2 / 12)).sum())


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
