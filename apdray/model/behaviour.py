"""How all the users of a substation deviate: who follows which law, and what they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from apdray.model.borrowed import as_deviation
from apdray.model.demand import Demand
from apdray.model.deviations import Deviation
from apdray.model.errors import InputError
from apdray.model.profiles import Profiles
from apdray.model.result import Assumption


class Behaviour(ABC):
    """A deviation model for all users."""

    @abstractmethod
    def _demand(self, profiles: Profiles) -> Demand:
        """The aggregate demand of users who are expected to follow `profiles`."""

    @abstractmethod
    def _assumption(self, profiles: Profiles) -> Assumption:
        """What a result must say about this model."""

    def _warnings(self, profiles: Profiles, rarest: float | None) -> tuple[str, ...]:
        """Caveats, given the smallest probability that a requirement asks about."""
        return ()


@dataclass(frozen=True)
class Stated(Behaviour):
    """User u deviates by s + e_u, with s from `shared` and e_u from `laws[u]`."""

    laws: tuple[Deviation, ...]
    shared: Deviation | None

    @classmethod
    def of(cls, users: Sequence[str], deviation: Any, groups: Any, shared: Any) -> "Stated":
        """Give `deviation`, one law or one for each user, to all whom `groups` do not name."""
        if isinstance(deviation, list | tuple):
            if len(deviation) != len(users):
                raise InputError(
                    f"there are {len(deviation)} deviations for {len(users)} users. "
                    "Give one for all, or one for each."
                )
            laws = [as_deviation(f"deviation[{at}]", law) for at, law in enumerate(deviation)]
        else:
            laws = [as_deviation("deviation", deviation)] * len(users)
        if not isinstance(groups, Mapping):
            raise InputError("groups is not a dict. Map user names or globs to deviations.")
        claimed: dict[int, str] = {}
        for pattern, given in groups.items():
            law = as_deviation(f"the deviation of group {pattern!r}", given)
            for index in _members(users, str(pattern)):
                if index in claimed and laws[index] != law:
                    raise InputError(
                        f"user {users[index]!r} is in two deviation groups, through "
                        f"{claimed[index]!r} and {pattern!r}. Put each user in one group."
                    )
                claimed[index], laws[index] = pattern, law
        return cls(tuple(laws), None if shared is None else as_deviation("shared", shared))

    def _demand(self, profiles: Profiles) -> Demand:
        if self.shared is None:
            return Demand.of(profiles.kw, profiles.kw, self.laws)
        weights = np.column_stack([profiles.kw, profiles.kw.sum(axis=1)])
        return Demand.of(profiles.kw, weights, (*self.laws, self.shared))

    def _assumption(self, profiles: Profiles) -> Assumption:
        distinct = list(dict.fromkeys(self.laws))
        if len(distinct) == 1:
            text = distinct[0]._describe()
        elif len(distinct) <= 4:
            text = "; ".join(f"{law._describe()} for {self.laws.count(law)}" for law in distinct)
        else:
            text = f"{len(distinct)} different laws"
        if self.shared is not None:
            text += f", plus a shared factor: {self.shared._describe()}"
        return Assumption(text, independent=self.shared is None, fitted=False)


def _members(users: Sequence[str], pattern: str) -> list[int]:
    if pattern in users:
        return [users.index(pattern)]
    if found := [index for index, name in enumerate(users) if fnmatchcase(name, pattern)]:
        return found
    raise InputError(
        f"the deviation group {pattern!r} matches no user. Use names or globs that match the "
        f"profiles' users, such as {users[0]!r}."
    )
