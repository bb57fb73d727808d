"""A last look at the users: sums that are not users, and meters that look faulty."""

import numpy as np

from apdray.io.meters.log import Log, listed
from apdray.io.meters.words import words
from apdray.model.checks import Floats
from apdray.model.errors import InputError

_SAMPLE = 1000
_FAR = 10  # times the typical user


def without_totals(kw: Floats, users: list[str], named: bool, log: Log) -> tuple[Floats, list[str]]:
    """Drop users who are the sum or the mean of the others.

    If the operator has `named` the columns, only a total that is the sum of the rest goes.
    """
    if len(users) < 2 + named:
        return kw, users
    sample = np.nan_to_num(kw[:: max(1, len(kw) // _SAMPLE)])
    said = [words(user) for user in users]
    labelled = [
        at
        for at, word in enumerate(said)
        if word.has("total") or (word.only("mean") and not word.has("value", "user"))
    ]
    dropped = labelled if len(labelled) < len(users) else []
    if dropped:
        rest = np.delete(sample, dropped, axis=1)
        agree = [at for at in dropped if _is_sum(sample[:, at], rest.sum(axis=1), len(users))]
        if named:
            dropped = agree
        for at in set(dropped) - set(agree):
            alone = rest.shape[1] == 1 and said[at].has("total")
            if alone or (said[at].unknown and not agree):
                raise InputError(
                    f"{users[at]!r} is named like a total, but is not the sum of the others. Name "
                    "the columns to count with --value-column; '*' counts them all."
                )
            is_mean = _is_sum(sample[:, at], rest.mean(axis=1), len(users))
            if not (agree or is_mean):
                log.note(
                    f"{users[at]!r} was left out, but it is not the sum of the other users. To "
                    "count it, give --value-column '*'."
                )
        for at in dropped:
            log.step("Users", f"Left out {users[at]!r}: a total is not a user.")
    elif not named and (dropped := _unlabelled_sum(sample)):
        log.note(f"Left out {users[dropped[0]]!r}: it is the sum of all the other users.")
    if not dropped:
        return kw, users
    return np.delete(kw, dropped, axis=1), [
        user for at, user in enumerate(users) if at not in dropped
    ]


def _is_sum(total: Floats, parts: Floats, users: int) -> bool:
    return bool(np.abs(total - parts).sum() <= 0.01 * np.abs(parts).sum() + 1e-9 * users)


def _unlabelled_sum(sample: Floats) -> list[int]:
    """A column that follows the sum of the others through too many turns for chance."""
    half = sample.sum(axis=1) / 2
    if sample.shape[1] < 3 or len(np.unique(half)) < 8:
        return []
    at = int(np.abs(sample - half[:, None]).sum(axis=0).argmin())
    if np.abs(sample[:, at] - half).max() > 1e-3 * np.abs(half).mean():
        return []
    # Multiples of one standard profile can add up by design.
    others = np.delete(sample, at, axis=1)
    strengths = np.linalg.svd(others - others.mean(axis=0), compute_uv=False)
    return [at] if strengths[1] > 0.05 * strengths[0] else []


def warn_of_meters(kw: Floats, users: list[str], log: Log) -> None:
    """Note meters that are all zero, empty, or far out of line."""
    peaks = np.fmax(np.fmax.reduce(kw, axis=0), -np.fmin.reduce(kw, axis=0))
    if not (peaks[~np.isnan(peaks)] <= 1e12).all():
        user = users[int(np.nanargmax(peaks))]
        raise InputError(f"{user!r} reaches {np.nanmax(peaks):g} kW. Correct that reading.")
    for found, text in ((peaks == 0, "All readings are zero"), (np.isnan(peaks), "No readings")):
        if found.any():
            log.note(f"{text} for {listed(np.array(users)[found].tolist(), 8)}.")
    live = peaks > 0
    if live.any() and not (kw[0] > 0).any() and not (kw > 0).any():
        log.note(
            "No reading is above zero. Power drawn must be positive, and power fed in negative."
        )
    far = np.zeros(len(users), bool)
    if np.count_nonzero(live) >= 3:
        far = peaks > _FAR * np.median(peaks[live])
    sample = np.nan_to_num(np.abs(kw[:: max(1, len(kw) // _SAMPLE)]))
    usual = np.sort(sample, axis=0)[int(0.95 * (len(sample) - 1))]
    far |= (usual > 0) & (peaks > 100 * usual) & (peaks > 100)
    if far.any():
        worst = sorted(np.flatnonzero(far).tolist(), key=lambda at: -peaks[at])
        shown = ", ".join(f"{users[at]!r} ({peaks[at]:,.4g} kW)" for at in worst[:5])
        more = f" and {len(worst) - 5} more" if len(worst) > 5 else ""
        log.note(f"Peaks far out of line: {shown}{more}. Check these meters and their unit.")
