"""A deviation model learnt from history.

With p the expected power and h the hour of the day, user u draws

    p + size · (bias_u + bias[h] + shared.scale[h] · S) + scale_u[h] · (|p| + floor_u) · X_u

where size = |p| + floor_share · typical_u. S is drawn once for all users, X_u by each alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from apdray.model.behaviour import Behaviour
from apdray.model.checks import Floats, Ints
from apdray.model.condensed import condense
from apdray.model.demand import Demand
from apdray.model.deviations import Deviation, Discrete, Histogram
from apdray.model.errors import InputError
from apdray.model.fitted_range import History, caveats, check_applies
from apdray.model.profiles import Profiles, Times, local_times
from apdray.model.result import Assumption

_CERTAIN = Discrete((1.0,), (1.0,))
_SMALL = 1 / 30  # of the users' variance


@dataclass(frozen=True)
class Spread:
    """A scale for each hour of the day, or one for all, times a law given by its quantiles."""

    scale: tuple[float, ...]
    levels: tuple[float, ...]
    quantiles: tuple[float, ...]

    @cached_property
    def law(self) -> Histogram:
        """Uniform between neighbouring quantiles."""
        return Histogram(self.quantiles, np.diff(self.levels))

    @cached_property
    def sd(self) -> float:
        """The standard deviation of the law, before scaling."""
        ends = np.array(self.quantiles) - self.law._mean()
        squares = (ends[:-1] ** 2 + ends[:-1] * ends[1:] + ends[1:] ** 2) / 3
        return float(np.sqrt(squares @ np.diff(self.levels)))


@dataclass(frozen=True)
class UserFit:
    """One user's part. `typical_kw` is its mean absolute power."""

    typical_kw: float
    floor_kw: float
    bias: float
    spread: Spread


@dataclass(frozen=True, repr=False)
class FittedModel(Behaviour):
    """What `fit` returns. Give it to a `Scenario` as its `deviation`, or to `backtest`.

    `notes` say what was done about gaps and doubtful meters.
    """

    _history: History
    _floor_share: float
    _bias: tuple[float, ...]
    _shared: Spread | None
    _users: dict[str, UserFit]
    _newcomer: UserFit  # of 1 kW typical power; it is scaled to each user without history
    notes: tuple[str, ...] = ()

    @property
    def shared_sd(self) -> float:
        """The standard deviation of the shared factor as a share of typical demand, or 0."""
        return 0.0 if self._shared is None else self._shared.sd * (1 + self._floor_share)

    def _demand(self, profiles: Profiles, present: NDArray[np.bool_] | None = None) -> Demand:
        """Users count only where `present`, if that is given; `profiles` are 0 elsewhere."""
        check_applies(self._history, profiles, self._shared is not None)
        hours = self._hours(profiles)
        slots, count = profiles.kw.shape
        weights = np.zeros((slots, count + 2))
        sizes, shift = np.zeros(slots), np.zeros(slots)
        spreads = []
        for column, name in enumerate(profiles.users):
            power = np.abs(profiles.kw[:, column])
            there = np.ones(slots, dtype=bool) if present is None else present[:, column]
            user = self._users.get(name, self._newcomer)
            unit_kw = 1.0 if name in self._users else power.sum() / max(there.sum(), 1)
            size = there * (power + self._floor_share * user.typical_kw * unit_kw)
            sizes += size
            shift += user.bias * size
            reach = there * (power + user.floor_kw * unit_kw)
            weights[:, column] = _at(user.spread.scale, hours) * reach
            spreads.append(user.spread)
        weights[:, count] = shift + _at(self._bias, hours) * sizes
        laws = [*_user_laws(spreads, weights[:, :count]), _CERTAIN]
        if self._shared is not None:
            weights[:, -1] = _at(self._shared.scale, hours) * sizes
            laws.append(self._shared.law)
        return Demand.of(profiles.kw, np.ascontiguousarray(weights[:, : len(laws)]), laws)

    def _hours(self, profiles: Profiles) -> Ints:
        if len(self._bias) == 1:
            return np.zeros(len(profiles.kw), dtype=np.int64)
        if profiles.times is None:
            raise InputError(
                "the fitted model varies with the time of day, but the profiles have no times. "
                "Give them times, as in apdray.Profiles(kw, times=…, users=…)."
            )
        # The model's hours are those of its own clock, wherever the profiles allow for that.
        zone = profiles.timezone and (self._history.timezone or profiles.timezone)
        return hours_of(profiles.times, zone)

    def _assumption(self, profiles: Profiles) -> Assumption:
        text = f"each user's own forecast errors over {self._history.span()}"
        if self._shared is not None:
            text += f", plus a shared factor of standard deviation {self.shared_sd:.1%}"
        return Assumption(text, independent=self._shared is None, fitted=True)

    def _warnings(self, profiles: Profiles, rarest: float | None) -> tuple[str, ...]:
        known = {name: user.typical_kw for name, user in self._users.items()}
        return caveats(self._history, known, self._shared is not None, profiles, rarest)

    def __repr__(self) -> str:
        shared = f"shared factor {self.shared_sd:.1%}" if self._shared else "independent"
        return f"<FittedModel: {len(self._users)} users, {self._history.span()}, {shared}>"


def hours_of(times: Times, timezone: str | None) -> Ints:
    """The hour on the clock, 0 to 23. `times` are in UTC if there is a `timezone`."""
    clock = times if timezone is None else local_times(times, timezone)
    return clock.astype("datetime64[h]").astype(np.int64) % 24


def _at(by_hour: tuple[float, ...], hours: Ints) -> Floats:
    return np.array(by_hour)[hours]


def _user_laws(spreads: list[Spread], weights_kw: Floats) -> list[Deviation]:
    """Atoms, which sample faster, for users whose steps the other users blur in every slot.

    A normal blur of deviation σ leaves a ripple of exp(−2π²σ²/step²): under 1% at step = 2σ.
    The atoms of a few like users are no such blur, so those with a large share keep their law.
    """
    sds = np.array([spread.sd for spread in spreads])
    variance = np.einsum("tu,tu,u->t", weights_kw, weights_kw, sds**2)
    laws: list[Deviation] = []
    for spread, weight in zip(spreads, weights_kw.T, strict=True):
        atoms = condense(spread.law)
        step = np.diff(atoms.values).max()
        own = (weight * spread.sd) ** 2
        blurred = ((weight * step) ** 2 <= 4 * (variance - own)) & (own <= _SMALL * variance)
        laws.append(atoms if blurred.all() else spread.law)
    return laws
