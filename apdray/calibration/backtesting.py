"""Compare the aggregate demand that happened with the levels that a model gives for it."""

from dataclasses import replace

import numpy as np

from apdray._version import __version__
from apdray.calibration.judging import ABOVE, BELOW, interval, judge
from apdray.calibration.record import Record
from apdray.calibration.screening import well_covered
from apdray.model.backtest import Backtest, Trace
from apdray.model.behaviour import Behaviour
from apdray.model.checks import Floats
from apdray.model.demand import Demand
from apdray.model.fitted import FittedModel
from apdray.model.profiles import Profiles, local_times
from apdray.sampling.totals import sample_totals

# A true model puts reality above the k-th of n samples with probability 1 − k/(n + 1), exactly.
_SAMPLES = 1999
_LOWER = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4)
_LEVELS = (*_LOWER, 0.5, *(round(1 - level, 3) for level in reversed(_LOWER)))
_ROWS = 2048
_BY_SLOT = ("expected_kw", "weights_kw", "lowest_kw", "highest_kw", "mean_kw")


def backtest_record(record: Record, behaviour: Behaviour, seed: int) -> Backtest:
    """Each time slot compares the users who have both a forecast and a reading in it."""
    record = well_covered(record)
    present, there = record.present, record.present.any(axis=1)
    profiles = Profiles(
        np.where(present, record.expected_kw, 0.0),
        users=record.users,
        times=record.times,
        slot_minutes=record.slot_minutes,
        timezone=record.timezone,
    )
    fitted = isinstance(behaviour, FittedModel)
    demand = behaviour._demand(profiles, *[present] * fitted)
    actual = np.where(there, np.where(present, record.actual_kw, 0.0).sum(axis=1), np.nan)
    level_kw, crps_kw = _levels_and_scores(demand, actual, seed)
    misses = {}
    for key, kw in level_kw.items():
        beyond = actual - kw if float(key) >= 0.5 else kw - actual
        misses[key] = np.where(there, beyond > demand.tie_kw, np.nan)
    shares = {key: float(np.nanmean(missed)) for key, missed in misses.items()}
    width = np.maximum(level_kw["0.99"] - level_kw["0.01"], demand.tie_kw)
    strain = (actual - level_kw["0.5"]) / width
    judged = {
        key: interval(misses[key], strain if key in ABOVE else -strain, record.per_day)
        for key in (*ABOVE, *BELOW)
    }
    intervals = {key: bounds for key, (bounds, _) in judged.items()}
    verdict, summary = judge(shares, intervals)
    if verdict != "too_narrow":
        summary += _reservations(record, behaviour)
    start, end = record.period()
    clock = record.times
    if clock is not None and record.timezone is not None:
        clock = local_times(clock, record.timezone)
    band = [np.where(there, level_kw[key], np.nan) for key in ("0.01", "0.99")]
    return Backtest(
        version=__version__,
        verdict=verdict,
        summary=summary,
        above={key: shares[key] for key in ABOVE},
        below={key: shares[key] for key in BELOW},
        intervals=intervals,
        curve={key: share if float(key) < 0.5 else 1 - share for key, share in shares.items()},
        crps_kw=float(np.nanmean(crps_kw)),
        forecast_error_kw=float(np.nanmean(np.abs(actual - demand.expected_kw))),
        users=len(record.users),
        time_slots=int(there.sum()),
        independent_slots=round(judged["0.99"][1]),
        slot_minutes=record.slot_minutes,
        start=start,
        end=end,
        timezone=record.timezone,
        deviation=behaviour._assumption(profiles),
        seed=seed,
        notes=(*record.notes, *_notes(record, behaviour), *behaviour._warnings(profiles, None)),
        _trace=Trace(clock, actual, *band),
    )


def _levels_and_scores(
    demand: Demand, actual_kw: Floats, seed: int
) -> tuple[dict[str, Floats], Floats]:
    """For each time slot: the model's levels, and its continuous ranked probability score."""
    ranks = [round(level * (_SAMPLES + 1)) - 1 for level in _LEVELS]
    # Half the mean distance between two different samples, from sorted ones (Ferro's fair score).
    spread = (2 * np.arange(_SAMPLES) - (_SAMPLES - 1)) / (_SAMPLES * (_SAMPLES - 1))
    levels, scores = [], []
    for start in range(0, len(actual_kw), _ROWS):
        rows = slice(start, start + _ROWS)
        part = replace(demand, **{name: getattr(demand, name)[rows] for name in _BY_SLOT})
        stream = int(np.random.SeedSequence([seed, start]).generate_state(1)[0])
        totals = np.sort(sample_totals(part, _SAMPLES, stream), axis=1)
        levels.append(totals[:, ranks])
        scores.append(np.abs(totals - actual_kw[rows, None]).mean(axis=1) - totals @ spread)
    by_level = dict(zip(map(str, _LEVELS), np.concatenate(levels).T, strict=True))
    return by_level, np.concatenate(scores)


def _overlaps(record: Record, behaviour: Behaviour) -> bool:
    if not isinstance(behaviour, FittedModel):
        return False
    seen, (start, end) = behaviour._history, record.period()
    return bool(start and end and seen.start and seen.end and start < seen.end and seen.start < end)


def _reservations(record: Record, behaviour: Behaviour) -> str:
    """What flatters the model so much that it belongs beside the verdict."""
    text = ""
    if record.spikes:
        text += f" This leaves out {record.spikes:,} of the largest readings as faults."
    if _overlaps(record, behaviour):
        text += " This is no fair test: the model was fitted to some of these time slots."
    return text


def _notes(record: Record, behaviour: Behaviour) -> list[str]:
    notes = []
    if gaps := int((~record.present).sum()):
        notes.append(
            f"{gaps:,} of {record.present.size:,} readings or their forecasts are missing. Each "
            "time slot compares only the users who have both."
        )
    if not isinstance(behaviour, FittedModel):
        return notes
    if _overlaps(record, behaviour):
        notes.append(
            "The model was fitted to some of these time slots, which flatters it. "
            "Test on others: split the history with --from and --to."
        )
    elif record.times is None or behaviour._history.start is None:
        notes.append(
            "Without times, nothing shows whether the model was fitted to these very readings. "
            "If it was, that flatters it: test on others."
        )
    return notes
