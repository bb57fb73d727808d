"""A scenario: everything that decides a result."""

import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np

from apdray.model import checks
from apdray.model.analysis import Analysis
from apdray.model.behaviour import Behaviour, Stated
from apdray.model.checks import Floats
from apdray.model.demand import Demand
from apdray.model.deviations import FIVE_POINTS
from apdray.model.errors import InputError
from apdray.model.kpi import Kpi
from apdray.model.layout import Grid, RoundPlan, curve_grid, period_names, plan_rounds, tidy
from apdray.model.profiles import Profiles, is_table

_SETTINGS = tuple(field.name for field in fields(Analysis))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenario:
    """Users, their deviations, a limit and the questions asked. It is checked when it is made.

    `profiles` is a `Profiles`, or an array in kW of shape (time slots, users). `limit_kw` is a
    number, or one for each time slot. `deviation` is one law, a list with one for each user, or
    a fitted model; `groups` maps user names or globs to laws of their own, and `shared` is the
    law of a factor that all users have in common. A law is one of apdray's or a bounded
    `scipy.stats` distribution. `settings` are the keys of a scenario file's `[analysis]` table.
    """

    name: str
    profiles: Profiles
    limit_kw: Floats
    export_limit_kw: float | None
    kpis: tuple[Kpi, ...]
    analysis: Analysis
    _gamma_kw: float
    _behaviour: Behaviour
    _demand: Demand
    _rounds: tuple[RoundPlan, ...]
    _curve: Grid
    _given: dict[str, Any]

    def __init__(
        self,
        profiles: Any,
        limit_kw: Any,
        *,
        deviation: Any = FIVE_POINTS,
        groups: Mapping[str, Any] | None = None,
        shared: Any = None,
        export_limit_kw: float | None = None,
        kpis: Sequence[Kpi] = (),
        name: str = "scenario",
        **settings: Any,
    ) -> None:
        for key in settings:
            checks.choice("a setting", key, _SETTINGS)
        analysis = Analysis(**settings)
        if not isinstance(profiles, Profiles):
            profiles = Profiles(profiles)
        limits = _limits(limit_kw, len(profiles.kw))
        if export_limit_kw is not None:
            export_limit_kw = _export_limit(export_limit_kw)
        _check_kpis(kpis, limits, export_limit_kw)
        if not isinstance(deviation, Behaviour):
            behaviour: Behaviour = Stated.of(profiles.users, deviation, groups or {}, shared)
        elif groups or shared is not None:
            raise InputError("a fitted model has its own groups and shared factor. Remove these.")
        else:
            behaviour = deviation
        demand = behaviour._demand(profiles)
        gamma = analysis.gamma_kw or tidy(0.05 * limits.max())
        periods = period_names(profiles, analysis.by)
        own = {"profiles": profiles, "limit_kw": limits, "export_limit_kw": export_limit_kw}
        own |= {"kpis": tuple(kpis), "name": str(name)}
        vars(self).update(
            own,
            analysis=replace(analysis, gamma_kw=gamma),
            _gamma_kw=gamma,
            _behaviour=behaviour,
            _demand=demand,
            _rounds=plan_rounds(demand, periods, limits, gamma, analysis.rule == "paper"),
            _curve=curve_grid(demand, analysis.epsilon * gamma / 5),
            _given=own | settings | {"deviation": deviation, "groups": groups, "shared": shared},
        )

    def replace(self, **changes: Any) -> "Scenario":
        """A scenario like this one, with other values for some of the constructor's arguments."""
        return Scenario(**(self._given | changes)) if changes else self

    def _fingerprint(self) -> dict[str, str]:
        """A digest of each input that decides the result, under the name that a user knows."""
        profiles, demand = self.profiles, self._demand
        clock = None if profiles.times is None else str(profiles.times[0])
        laws = [law._signature() for law in demand.laws]
        if not isinstance(self._behaviour, Stated):  # its last digits differ between machines
            laws = [array.astype(np.float32) for array in (*laws, demand.weights_kw)]
        parts: dict[str, list[Any]] = {
            "profiles": [profiles.kw, profiles.users, clock, profiles.slot_minutes],
            "timezone": [profiles.timezone],
            "limit_kw": [self.limit_kw],
            "export_limit_kw": [self.export_limit_kw],
            "deviation": [demand.law_of, *laws],
            "kpi": [vars(kpi) | {"function": None} for kpi in self.kpis],
        }
        parts |= {key: [value] for key, value in asdict(self.analysis).items()}
        return {key: _digest(values) for key, values in parts.items()}

    def __repr__(self) -> str:
        slots, users = self.profiles.kw.shape
        return f"<Scenario {self.name!r}: {users} users, {slots} time slots>"


def _digest(values: list[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(repr(value.shape if is_array else value).encode())
        digest.update(np.ascontiguousarray(value).data if is_array else b"")
    return digest.hexdigest()


def _limits(limit_kw: Any, time_slots: int) -> Floats:
    if is_table(limit_kw):
        raise InputError(
            "limit_kw is a table, which must be aligned with the profiles by time. Use "
            "apdray.load(profiles, limit_kw=table), or give an array with a limit for each slot."
        )
    given = checks.array("limit_kw", limit_kw)
    if given.ndim and given.shape != (time_slots,):
        raise InputError(
            f"limit_kw has {given.size} values for {time_slots} time slots, so it does not cover "
            "the period. Give one number, or one for each time slot."
        )
    limits = checks.array("limit_kw", np.broadcast_to(given, time_slots))
    if (bad := ~(np.isfinite(limits) & (limits >= 0))).any() or limits.max() == 0:
        row = int(bad.argmax())
        place = f" in time slot {row}" if given.ndim else ""
        raise InputError(f"limit_kw is {limits[row]}{place}. Give a power in kW above 0.")
    return limits


def _export_limit(value: float) -> float:
    if (checked := checks.number("export_limit_kw", value)) < 0:
        raise InputError(
            f"export_limit_kw is {value}. Give the largest reverse flow allowed, without a sign."
        )
    return checked


def _check_kpis(kpis: Sequence[Kpi], limits: Floats, export_limit_kw: float | None) -> None:
    if not isinstance(kpis, list | tuple) or not all(isinstance(kpi, Kpi) for kpi in kpis):
        raise InputError("kpis is not a list of Kpi. Give one, such as [apdray.Kpi('mean')].")
    for name, count in Counter(kpi.name for kpi in kpis).items():
        if count > 1:
            raise InputError(f"{count} KPIs are named {name!r}. Give each its own name.")
    for kpi in kpis:
        if kpi.limit_at_most_kw is not None and kpi.limit_at_most_kw < limits.min():
            raise InputError(
                f"KPI {kpi.name!r} counts no time slot: the lowest limit is {limits.min():g} kW. "
                "Raise limit_at_most_kw."
            )
        if kpi.kind == "export_overload_probability" and export_limit_kw is None:
            raise InputError(f"KPI {kpi.name!r} needs an export limit. Add export_limit_kw.")
