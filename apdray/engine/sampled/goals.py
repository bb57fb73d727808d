"""Which figures want more samples. Every wish is bounded by ε, δ and the floor."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from apdray.engine.sampled.choice import Mask
from apdray.engine.sampled.evidence import SMALLEST, Evidence
from apdray.engine.sampled.figures import EXCESS, EXPORT, OVERLOAD, SLOT
from apdray.kpi import measures, verdicts
from apdray.model.kpi import Kpi
from apdray.model.questions import Questions
from apdray.model.result import Round
from apdray.stats.anytime import done

_KINDS = {"overload": OVERLOAD, "export_overload": EXPORT, "excess_kw": EXCESS}

# Budgets, in trials for each hit of the planned look.
_CHASE = 1000  # tilted trials, or their worth, for a figure that is already below the floor
_PLAIN = 25  # over the floor, for a KPI that is still undecided or imprecise


class Goals(NamedTuple):
    """The floor does not end a figure that is `chased`."""

    wanted: Mask
    chased: Mask


def pursued(questions: Questions, importance: bool) -> list[Kpi]:
    """The KPIs that a run goes on for. The usual set is among them only where it is cheap."""
    if questions.decide_only:
        return [kpi for kpi in questions.kpis if kpi._required]
    return list(questions.kpis) if questions.named or importance else []


def goals(
    evidence: Evidence, questions: Questions, importance: bool, rounds: Callable[[], list[Round]]
) -> Goals:
    """What is wanted now. `rounds` gives the rounds as they stand, without their power slots."""
    figures, analysis = evidence.figures, questions.analysis
    low, high = evidence.bounds()
    plain, tilted = evidence.trials / evidence.rule.look_hits.reshape(2, -1)
    gain = figures.scale / evidence.scale[1]  # plain trials that a tilted one is worth
    hopeless = (tilted + plain / gain >= _CHASE) | (high <= SMALLEST)
    chased = (figures.kind < SLOT) & importance & ~hopeless
    unfinished = ~done(low, high, figures.aim, np.where(chased, 0, figures.floor))
    kpis = pursued(questions, importance)
    kinds = [OVERLOAD, EXPORT] + [SLOT] * (analysis.rule == "anytime")
    kinds += [EXCESS] * any(kpi.kind == "excess_energy" for kpi in kpis)
    wanted = unfinished & np.isin(figures.kind, [] if questions.decide_only else kinds)
    enough = _PLAIN / analysis.floor
    spent = (
        (plain >= enough)
        | ((tilted >= 10 * _CHASE) & (tilted * gain >= enough))
        | (high <= SMALLEST)
    )
    summed = [kpi for kpi in kpis if kpi.kind in measures.SUMMED]
    standing = rounds() if summed else []
    for kpi in summed:
        if verdicts.wants_more(kpi, measures.summed(kpi, questions, standing), questions):
            parts = figures.first[:-1] + _KINDS[measures.SUMMED[kpi.kind]]
            weights = [one.time_slots * measures.counts(kpi, one.limit_kw) for one in standing]
            widths = (high - low)[parts] * weights
            widest = parts[(widths > 0) & (widths >= widths.mean() / 2)]
            wanted[widest] |= ~spent[widest]
            chased[widest] = True
    return Goals(wanted & ~(spent & ((figures.kind == EXCESS) | (high < figures.floor))), chased)
