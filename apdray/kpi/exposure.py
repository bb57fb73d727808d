"""When the risk arises, and whose load is behind it."""

import numpy as np

from apdray.model.checks import Floats
from apdray.model.findings import Findings
from apdray.model.layout import tidy
from apdray.model.profiles import local_times
from apdray.model.result import RiskySlot, RiskyUser, Timeline
from apdray.model.scenario import Scenario

_LISTED = 10
_ALL_BUT_CERTAIN = 0.9  # above this, sampling noise would decide the order


def shares(findings: Findings) -> Floats:
    """Each time slot's share of the overload probability; all 0 if no overload was seen."""
    total = findings.risk.sum()
    return findings.risk / total if total > 0 else findings.risk


def timeline(scenario: Scenario, findings: Findings) -> Timeline:
    """Load, limit and risk over time."""
    bounds = findings.risk_bounds
    return Timeline(
        expected_kw=tuple(scenario._demand.expected_kw.round(6).tolist()),
        highest_kw=tuple(scenario._demand.highest_kw.round(6).tolist()),
        limit_kw=tuple(scenario.limit_kw.tolist()),
        risk_share=tuple(shares(findings).tolist()),
        risk_low=None if bounds is None else tuple(bounds[0].tolist()),
        risk_high=None if bounds is None else tuple(bounds[1].tolist()),
    )


def risky_slots(scenario: Scenario, findings: Findings) -> tuple[RiskySlot, ...]:
    """The time slots with the largest shares of the overload probability.

    Of those in which overload is all but certain, the farthest above its limit comes first.
    """
    share, headroom = shares(findings), scenario.limit_kw - scenario._demand.mean_kw
    order = np.lexsort((headroom, -np.minimum(findings.risk, _ALL_BUT_CERTAIN)))
    rows = [row for row in order[:_LISTED].tolist() if share[row] > 0]
    profiles = scenario.profiles
    times = None if profiles.times is None else profiles.times[rows]
    if times is not None and profiles.timezone is not None:
        times = local_times(times, profiles.timezone)
    return tuple(
        RiskySlot(
            index=row,
            time=None if times is None else str(times[place]),
            expected_kw=tidy(scenario._demand.expected_kw[row]),
            limit_kw=float(scenario.limit_kw[row]),
            share=float(share[row]),
        )
        for place, row in enumerate(rows)
    )


def risky_users(scenario: Scenario, share: Floats) -> tuple[RiskyUser, ...]:
    """The users who draw most in the risky time slots. Shares are of all that is drawn."""
    rows = np.flatnonzero(share)
    load = (share[rows, None] * scenario.profiles.kw[rows]).sum(axis=0)
    drawn = np.maximum(load, 0).sum()
    return tuple(
        RiskyUser(
            name=scenario.profiles.users[user],
            expected_kw=tidy(load[user]),
            share=tidy(load[user] / drawn),
        )
        for user in np.argsort(-load, kind="stable")[:_LISTED]
        if load[user] > 0
    )
