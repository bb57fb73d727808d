"""Blocks of readings laid on one grid of equal time slots, conserving energy."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from apdray.io.meters import sizes
from apdray.io.meters.blocks import Block
from apdray.io.meters.dates import DAY, HOUR
from apdray.io.meters.log import Log, length
from apdray.io.meters.series import Series
from apdray.model.checks import Floats, Ints
from apdray.model.errors import InputError

_LEAST_SHARE = 0.02  # of the time, for a longer step to set the slot length
_LONGEST_GAP = 366 * DAY


@dataclass
class Grid:
    """`kw` has a row for each slot from `start` on, and a column for each of `series`."""

    start: int
    step: int
    kw: Floats
    series: list[Series]


def lay_out(blocks: list[Block], show: Callable[[int], str], log: Log) -> Grid:
    """The grid of `blocks`. `show` puts a moment into words."""
    filled = [block for block in blocks if len(block.starts)]
    if not filled:
        raise InputError("it has no reading to use. Check --from and --to, if they are given.")
    step = _slot_length(filled, log)
    anchor = max(
        filled, key=lambda block: np.count_nonzero(block.lengths == step) * len(block.series)
    )
    phase = int(anchor.starts[np.argmax(anchor.lengths == step)]) if step in anchor.lengths else 0
    first = min(int(block.starts[0]) for block in filled)
    last = max(int(block.starts[-1] + block.lengths[-1]) for block in filled)
    start, end = first + (phase - first) % step, last - (last - phase) % step
    if start >= end:
        raise InputError(f"its readings fill no whole slot of {length(step)}. Give more of them.")
    if (start, end) != (first, last):
        log.note(f"Left out readings that fill only part of the first or last {length(step)}.")
    _refuse_strays(filled, step, show)
    series = {_identity(found): found for block in blocks for found in block.series}
    places = {key: place for place, key in enumerate(series)}
    slots = (end - start) // step
    sizes.check_cells(slots, len(series))
    whole = blocks[0]
    if len(blocks) == 1 and whole.kw.shape == (slots, len(series)) and _fits(whole, start, step):
        return Grid(start, step, whole.kw, whole.series)
    kw = np.full((len(series), slots), np.nan)
    sources: dict[int, str] = {}
    for block in filled:
        rows, values = _resampled(block, start, step, slots, log)
        for found, column in zip(block.series, values.T, strict=True):
            place = places[_identity(found)]
            if place in sources:
                column = _merged(
                    kw[place, rows],
                    column,
                    found,
                    sources[place],
                    block.place,
                    start + rows * step,
                    show,
                )
            kw[place, rows], sources[place] = column, block.place
    return Grid(start, step, np.ascontiguousarray(kw.T), list(series.values()))


def _identity(series: Series) -> tuple[object, ...]:
    return series.user, series.register.casefold(), series.sign


def _fits(block: Block, start: int, step: int) -> bool:
    return bool((block.lengths == step).all() and not ((block.starts - start) % step).any())


def _slot_length(blocks: list[Block], log: Log) -> int:
    """The longest step that matters. One odd reading must not flatten the peaks of all others."""
    time: Counter[int] = Counter()
    for block in blocks:
        for step, count in zip(*np.unique(block.lengths, return_counts=True), strict=True):
            time[int(step)] += int(step * count) * len(block.series)
    usual = max(time, key=lambda step: time[step] / step)
    least = _LEAST_SHARE * time.total()
    steps = [step for step in time if step == usual or (HOUR % step == 0 and time[step] >= least)]
    slot = math.lcm(*steps)
    if finer := sorted(step for step in time if step < slot):
        log.note(
            f"Readings of {' and '.join(map(length, finer[:3]))} were averaged over {length(slot)}"
            ", like the others. That keeps their energy and lowers their peaks."
        )
    if coarser := sorted(step for step in time if step > slot):
        log.note(
            f"Readings of {' and '.join(map(length, coarser[:3]))} were spread evenly over slots "
            f"of {length(slot)}."
        )
    if slot > HOUR:
        log.note(f"Time slots last {length(slot)}, which hides any shorter peak.")
    return slot


def _refuse_strays(blocks: list[Block], step: int, show: Callable[[int], str]) -> None:
    """One wrong date must not make years of empty slots."""
    days = np.unique(np.concatenate([np.unique(block.starts // DAY) for block in blocks]))
    gaps = np.diff(days) * DAY
    slots = (days[-1] - days[0]) * DAY // step
    sparse = slots > 100_000 and slots > 100 * sum(len(block.starts) for block in blocks)
    if gaps.size and (sparse or gaps.max() > max(_LONGEST_GAP, 2 * step)):
        edge = days[gaps.argmax() + 1] * DAY
        starts = np.concatenate([block.starts for block in blocks])
        before, after = starts[starts < edge].max(), starts[starts >= edge].min()
        raise InputError(
            f"there is no reading in the {gaps.max() // DAY:,} days between {show(before)} and "
            f"{show(after)}. Correct the stray date, or pick the period with --from and --to."
        )


def _resampled(block: Block, start: int, step: int, slots: int, log: Log) -> tuple[Ints, Floats]:
    """The slots that a block touches, and its mean power in each: NaN unless it fills the slot."""
    offsets = block.starts - start
    if _fits(block, start, step):
        rows, values = offsets // step, block.kw
    else:
        if (block.lengths == step).all():
            log.note("Readings that straddle two slots were shared between them.")
        firsts = offsets // step
        counts = -(-(offsets + block.lengths) // step) - firsts
        sizes.check_cells(int(counts.sum()), len(block.series))
        source = np.repeat(np.arange(len(counts)), counts)
        slot = (
            firsts[source] + np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
        )
        low = np.maximum(offsets[source], slot * step)
        seconds = np.minimum((offsets + block.lengths)[source], (slot + 1) * step) - low
        rows, heads = np.unique(slot, return_index=True)
        values = np.add.reduceat(block.kw[source] * (seconds / step)[:, None], heads).round(12)
        values[np.add.reduceat(seconds, heads) < step] = np.nan
    inside = (rows >= 0) & (rows < slots)
    return (rows, values) if inside.all() else (rows[inside], values[inside])


def _merged(
    old: Floats,
    new: Floats,
    series: Series,
    one: str,
    other: str,
    starts: Ints,
    show: Callable[[int], str],
) -> Floats:
    """Files may overlap, where they agree."""
    if (wrong := np.abs(old - new) > 1e-9 * np.abs(new)).any():
        at = int(wrong.argmax())
        where = "the file gives" if one == other else f"{one} and {other} give"
        raise InputError(
            f"{where} {series.user!r} two readings at {show(starts[at])}: {old[at]:.10g} and "
            f"{new[at]:.10g} kW. Remove the wrong one, or give each user its own name."
        )
    return np.where(np.isnan(new), old, new)
