"""How much room a substation has at a given risk."""

import math
from typing import Any

import numpy as np

from apdray.api.newcomers import Newcomers
from apdray.exact import adding, limits
from apdray.exact.judging import Judge, Load
from apdray.exact.knowledge import estimate
from apdray.io.files import Location
from apdray.model import checks
from apdray.model.checks import Floats
from apdray.model.errors import InputError
from apdray.model.headroom import Headroom, Room
from apdray.model.layout import tidy
from apdray.model.scenario import Scenario

_LEAST_RISK = 1e-250


def headroom(
    scenario: Scenario | Location, risk: float, *, add: Any = None, add_unit: str | None = None
) -> Headroom:
    """The lowest limit, the largest growth and the most further users at this `risk`.

    `risk` is the overload probability allowed, in a time slot picked at random. It applies to
    the limit and to the export limit, to each on its own. The answers come from the exact
    method, in this process, and are certain to meet it.

    `add` is the profile of a further user: a constant power in kW, one power for each time
    slot or for each part of a day, `Profiles` of one user, or meter data in `add_unit`.
    """
    if (risk := checks.fraction("risk", risk)) < _LEAST_RISK:
        raise InputError(f"risk is {risk:g}. Give {_LEAST_RISK:g} or more.")
    if add is None and add_unit is not None:
        raise InputError("add_unit is given, but no profile to add. Give one, or leave it out.")
    if not isinstance(scenario, Scenario):
        from apdray.api.loading import load

        scenario = load(scenario, kpis=())
    new = None if add is None else Newcomers.of(scenario, add, add_unit)
    analysis, present = scenario.analysis, Load(scenario._demand)
    judge, limits_kw = Judge(risk, analysis.epsilon), _limits_kw(scenario)
    room, notes = _room(judge, present, limits_kw, new)
    low, high = judge.overload(present, scenario.limit_kw)
    if judge.blunt:
        notes.append(
            "Some bounds did not close within the limit of work. The answers meet the risk, but "
            "there may be more room than they show."
        )
    behaviour, profiles = scenario._behaviour, scenario.profiles
    warned = new.joined(room.added_users) if new and room.added_users else (behaviour, profiles)
    return Headroom(
        **vars(room),
        worst_case=_room(None, present, limits_kw, new)[0],
        name=scenario.name,
        risk=risk,
        overload=estimate(low, high, analysis.epsilon, analysis.floor),
        added=None if new is None else new.name,
        deviation=behaviour._assumption(profiles),
        notes=(*profiles.notes, *notes, *warned[0]._warnings(warned[1], risk)),
    )


def _limits_kw(scenario: Scenario) -> dict[int, Floats]:
    """The limits on demand (1) and on minus the demand (−1)."""
    if scenario.export_limit_kw is None:
        return {1: scenario.limit_kw}
    return {1: scenario.limit_kw, -1: np.full(len(scenario.limit_kw), scenario.export_limit_kw)}


def _room(
    judge: Judge | None, present: Load, limits_kw: dict[int, Floats], new: Newcomers | None
) -> tuple[Room, list[str]]:
    """The answers, and notes on them. Without a judge, those of the worst case."""
    constant_kw, factors, notes = {}, {}, []
    for sign, limit_kw in limits_kw.items():
        needed_kw = constant_kw[sign] = limits.lowest_peak_kw(judge, present, sign, limit_kw)
        factors[sign] = limits.growth_factor(float(limit_kw.max()), needed_kw)
        if limit_kw.min() < limit_kw.max():
            constant_kw[sign] = limits.lowest_peak_kw(judge, present, sign, np.zeros_like(limit_kw))
            notes.append(
                "The limit varies over time. The lowest limit shown is a constant one in its "
                "place; everything else is measured against the varying limit."
            )
        constant_kw[sign] = limits.rounded_up(constant_kw[sign])
    factor = min(factors.values())
    if factor < factors[1]:
        notes.append("It is the export limit that bounds the growth.")
    count: float = math.inf
    if new is not None and judge is None:
        count = adding.most_in_worst_case(present, new.demand(1, alone=True), limits_kw)
    elif new is not None and factor < 1:
        count = 0
    elif new is not None and judge is not None:
        one = new.demand(1, alone=True)
        count, cut_short = adding.most_at_risk(judge, present, one, limits_kw, new.demand, new.most)
        if cut_short:
            notes.append(f"The search for further users ended at {count:,}. More may fit.")
            count = max(count, adding.most_in_worst_case(present, one, limits_kw))
    room = Room(
        limit_kw=constant_kw[1],
        export_limit_kw=constant_kw.get(-1),
        growth=None if math.isinf(factor) else tidy(round(factor - 1, 4)),
        growth_factor=None if math.isinf(factor) else factor,
        added_users=None if math.isinf(count) else int(count),
    )
    return room, notes
