"""The further users of `headroom`: their profile in a scenario's time slots, and their law."""

import math
import os
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from apdray.model import checks
from apdray.model.behaviour import Behaviour, Stated
from apdray.model.borrowed import as_deviation
from apdray.model.checks import Floats, Ints
from apdray.model.demand import Demand
from apdray.model.deviations import Deviation
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles
from apdray.model.scenario import Scenario

_DAY_MINUTES = 1440
_MOST_USERS = 20_000
_MOST_CELLS = 50_000_000  # time slots × new users


@dataclass(frozen=True, eq=False)
class Newcomers:
    """Users who each expect `kw`, and deviate each on their own, by `law` or a fitted model."""

    scenario: Scenario
    name: str
    kw: Floats
    law: Deviation | None

    @classmethod
    def of(cls, scenario: Scenario, add: Any, unit: str | None) -> "Newcomers":
        """From a power in kW, a list of powers, `Profiles` of one user, or meter data."""
        profiles = scenario.profiles
        if isinstance(add, str | os.PathLike) or hasattr(add, "columns"):
            add = _read(add, unit)
        elif unit is not None:
            raise InputError("add_unit is for a meter file. Give other powers in kW, without it.")
        if isinstance(add, Profiles):
            if len(add.users) > 1:
                raise InputError(
                    f"the profile to add has {len(add.users)} users, such as {add.users[0]!r} "
                    f"and {add.users[1]!r}. Give one; add up what is to be connected together."
                )
            name, kw = add.users[0], _aligned(add, profiles)
        elif (given := checks.array("add", add)).ndim == 0:
            kw = np.full(len(profiles.kw), checks.number("add", add))
            name = f"{kw[0]:g} kW"
        else:
            given = np.array(checks.numbers("add", given))
            name, kw = "new", _listed(given, profiles)
        return cls(scenario, name, kw, _law(scenario, name))

    @property
    def most(self) -> int:
        """The largest count that is tried."""
        return max(min(_MOST_USERS, _MOST_CELLS // len(self.kw)), 1)

    def demand(self, count: int, alone: bool = False) -> Demand:
        """The demand of `count` new users, with the scenario's own unless `alone`."""
        behaviour, profiles = self.joined(count, alone)
        return behaviour._demand(profiles)

    def joined(self, count: int, alone: bool = False) -> tuple[Behaviour, Profiles]:
        """The model and the profiles behind that demand."""
        old, behaviour = self.scenario.profiles, self.scenario._behaviour
        kept = slice(0 if alone else None)
        label = f"{self.name} #"
        while any(user.startswith(label) for user in old.users):
            label += "#"
        profiles = Profiles(
            np.hstack([old.kw[:, kept], np.broadcast_to(self.kw[:, None], (len(self.kw), count))]),
            users=[*old.users[kept], *(f"{label}{index + 1}" for index in range(count))],
            times=old.times,
            slot_minutes=old.slot_minutes,
            timezone=old.timezone,
        )
        if isinstance(behaviour, Stated) and self.law is not None:
            behaviour = Stated(behaviour.laws[kept] + (self.law,) * count, behaviour.shared)
        return behaviour, profiles


def _read(source: Any, unit: str | None) -> Profiles:
    from apdray.api.loading import read_profiles

    try:
        return read_profiles(source, unit=unit)
    except InputError as error:
        message = str(error).replace("--unit", "--add-unit")
        raise InputError(f"the profile to add: {message}") from None


def _law(scenario: Scenario, name: str) -> Deviation | None:
    """The law that the scenario would give a user of this name."""
    behaviour, users = scenario._behaviour, scenario.profiles.users
    if not isinstance(behaviour, Stated):
        return None
    if name in users:
        return behaviour.laws[users.index(name)]
    groups, usual = scenario._given["groups"] or {}, scenario._given["deviation"]
    given = [law for pattern, law in groups.items() if fnmatchcase(name, str(pattern))]
    given = given or (list(usual) if isinstance(usual, list | tuple) else [usual])
    laws = {as_deviation("deviation", law) for law in given}
    if len(laws) > 1:
        raise InputError(
            f"several deviations could apply to the user to add, {name!r}. Name it after the "
            "present user whose deviation it has."
        )
    return laws.pop()


def _listed(kw: Floats, profiles: Profiles) -> Floats:
    """One power for each time slot, or for equal parts of a day."""
    if len(kw) == len(profiles.kw):
        return kw
    if len(kw) not in (24, 48, 96, _DAY_MINUTES / profiles.slot_minutes):
        raise InputError(
            f"the profile to add has {len(kw)} values. Give one for each of the "
            f"{len(profiles.kw)} time slots, or 24, 48 or 96 for one day from midnight."
        )
    return _aligned(Profiles(kw[:, None], slot_minutes=_DAY_MINUTES / len(kw)), profiles)


def _aligned(new: Profiles, profiles: Profiles) -> Floats:
    """The mean power of `new` in each time slot. A single day is repeated, by the local clock."""
    step, wanted = (max(round(60 * table.slot_minutes), 1) for table in (new, profiles))
    daily = len(new.kw) * new.slot_minutes == _DAY_MINUTES
    zoned = not daily and new.timezone is not None and profiles.timezone is not None
    given, starts = _seconds(new, zoned), _seconds(profiles, zoned)
    if not daily and (new.times is None or profiles.times is None):
        given, starts = step * np.arange(len(given)), wanted * np.arange(len(starts))
    piece = math.gcd(step, wanted, int(starts[0] - given[0]))
    moments = starts[:, None] + np.arange(0, wanted, piece)
    if daily:
        moments = given[0] + (moments - given[0]) % (60 * _DAY_MINUTES)
    given = np.maximum.accumulate(given)  # the local clock repeats an hour in autumn
    rows = np.searchsorted(given, moments, side="right") - 1
    if (missing := ((rows < 0) | (moments >= given[rows] + step)).any(axis=1)).any():
        row, clock = int(missing.argmax()), profiles.local_times()
        place = f"time slot {row}" if clock is None else str(clock[row])
        raise InputError(
            f"the profile to add does not cover {place}. Give the scenario's whole period, or "
            "exactly one day, which is then repeated."
        )
    return np.asarray(new.kw[rows, 0].mean(axis=1))


def _seconds(profiles: Profiles, utc: bool) -> Ints:
    """The start of each time slot. Without times, the first starts at midnight."""
    times = profiles.times if utc else profiles.local_times()
    if times is None:
        return round(60 * profiles.slot_minutes) * np.arange(len(profiles.kw))
    return times.astype("datetime64[s]").astype(np.int64)
